from dosefind.conduct.record import Event, TrialRecord, creation


def test_a_review_does_not_cover_grades_entered_after_it(ti3, history):
    def then(record, change):
        return TrialRecord([*record.events, Event("", *change)])

    record = TrialRecord([Event("", *creation(ti3()))])
    record = then(record, record.add([history("1:00")[0].replace(reviewed=True)]))
    died = history("1:50")[0].replace(reviewed=True)
    record = then(record, record.correct(0, died, "Regraded"))
    assert record.recommendation.decision == "suspend"
    record = then(record, record.correct(0, died, "Reviewed"))
    assert record.recommendation.decision == "stay"
