BEGIN TRANSACTION;
CREATE TABLE events (
            trial INTEGER NOT NULL REFERENCES trials, number INTEGER NOT NULL, at TEXT NOT NULL,
            kind TEXT NOT NULL, payload TEXT NOT NULL, PRIMARY KEY (trial, number));
INSERT INTO "events" VALUES(1,1,'2026-12-18T01:34:53+00:00','created','{"design": {"format_version": 1, "design": "i3+3", "doses": 3, "sample_size": 30, "cohort_size": 3, "start_dose": 1, "toxicities": [], "exclusion_cutoff": 0.95, "exclusion_min_patients": 2, "stop_at": null, "titration": false, "target": 0.3, "interval": null}}');
INSERT INTO "events" VALUES(1,2,'2026-12-18T01:34:53+00:00','patients_added','{"patients": [{"id": "1", "dose": 1, "events": [], "dlt": false, "status": "evaluable", "status_reason": "", "cohort": null, "backfill": false, "reviewed": false}, {"id": "2", "dose": 1, "events": [], "dlt": false, "status": "evaluable", "status_reason": "", "cohort": null, "backfill": false, "reviewed": false}, {"id": "3", "dose": 1, "events": [], "dlt": false, "status": "evaluable", "status_reason": "", "cohort": null, "backfill": false, "reviewed": false}], "excluded_from": null}');
INSERT INTO "events" VALUES(1,3,'2026-12-18T01:34:53+00:00','patients_added','{"patients": [{"id": "4", "dose": 2, "events": [], "dlt": true, "status": "evaluable", "status_reason": "", "cohort": null, "backfill": false, "reviewed": false}, {"id": "5", "dose": 2, "events": [], "dlt": true, "status": "evaluable", "status_reason": "", "cohort": null, "backfill": false, "reviewed": false}, {"id": "6", "dose": 2, "events": [], "dlt": true, "status": "evaluable", "status_reason": "", "cohort": null, "backfill": false, "reviewed": false}], "excluded_from": null}');
INSERT INTO "events" VALUES(1,4,'2026-12-18T01:34:53+00:00','patients_added','{"patients": [{"id": "7", "dose": 1, "events": [], "dlt": false, "status": "evaluable", "status_reason": "", "cohort": null, "backfill": false, "reviewed": false}], "excluded_from": 2}');
INSERT INTO "events" VALUES(1,5,'2026-12-18T01:34:53+00:00','cohort_closed','{"ids": ["7"]}');
INSERT INTO "events" VALUES(1,6,'2026-12-18T01:34:53+00:00','patient_corrected','{"position": 3, "patient": {"id": "4", "dose": 2, "events": [], "dlt": false, "status": "evaluable", "status_reason": "", "cohort": null, "backfill": false, "reviewed": false}, "reason": "Regraded"}');
INSERT INTO "events" VALUES(1,7,'2026-12-18T01:34:53+00:00','doses_reopened','{"excluded_from": null, "reason": "Regraded"}');
CREATE TABLE trials (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE COLLATE NOCASE);
INSERT INTO "trials" VALUES(1,'Made up');
CREATE TRIGGER no_update BEFORE UPDATE ON events
                BEGIN SELECT RAISE(ABORT, 'events are append-only'); END;
CREATE TRIGGER no_delete BEFORE DELETE ON events
                BEGIN SELECT RAISE(ABORT, 'events are append-only'); END;
COMMIT;
PRAGMA user_version = 1;
