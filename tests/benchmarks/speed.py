"""CPU time and memory from cold: `make benchmark`."""

import resource
import time

import dosefind
from dosefind.examples import EXAMPLES
from dosefind.reference import REFERENCE

for name, work in {
    "A recommendation": lambda: dosefind.decide(
        EXAMPLES / "ti3plus3.json", EXAMPLES / "made_up_patients.csv"
    ),
    "Table 3, 8 × 10,000 trials": lambda: dosefind.simulate(
        EXAMPLES / "ti3plus3.json", REFERENCE / "ti3_two_type_scenarios.csv"
    ),
}.items():
    start = time.process_time()
    work()
    print(f"{name}: {time.process_time() - start:.2f} CPU seconds")
print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000:.0f} MB")
