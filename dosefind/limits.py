"""Limits of size on a design, a trial and a study, set well above real use."""

MAX_DOSES = 100
MAX_TOXICITY_TYPES = 12
MAX_SAMPLE_SIZE = 300
MAX_COHORT_SIZE = 30
MAX_PATIENTS = 1000
MAX_EVENTS_PER_PATIENT = 500
MAX_NAME_LENGTH = 100
MAX_NOTE_LENGTH = 2000

MAX_SCENARIOS = 10_000
MAX_ARMS = 40
MAX_RUNS = 100_000  # designs × scenarios
MAX_TRIALS = 10_000_000
MAX_PATIENTS_SIMULATED = 2_000_000_000  # in all; check_work weighs them by design


MAX_FILE_BYTES = 20_000_000
MAX_TRIAL_BYTES = 100_000_000  # of all its entries
MAX_TRIAL_FILE_BYTES = 3 * MAX_TRIAL_BYTES  # so that whatever is stored can be exported and read
MAX_UNPACKED_BYTES = 60_000_000
MAX_ROWS = 150_000
MAX_COLUMNS = 200
