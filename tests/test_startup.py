"""A command imports only what it needs, and nothing else shows that imports are put off."""

import json

import numpy as np
import pytest

import dosefind
from dosefind.cli.commands.simulate import SETTINGS_TO_VARY
from dosefind.cli.options import DOSE_READINGS
from dosefind.designs.parts import beta
from dosefind.designs.registry import DESIGNS
from dosefind.files.doses import READINGS
from dosefind.simulation.studies.variations import VARIATIONS
from tests.new_process import in_a_new_process


def imported_by(*arguments):
    script = (
        "import atexit, sys; from dosefind.cli import main; "
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); sys.exit(main())"
    )
    return set(in_a_new_process("-c", script, *arguments).stderr.split())


def test_the_package_runs_as_a_module():
    assert dosefind.__version__ in in_a_new_process("-m", "dosefind", "--version").stdout


def test_help_imports_no_large_library():
    imported = imported_by("--help")
    assert "dosefind.cli.commands.simulate" in imported
    assert not imported & {"pandas", "numpy", "scipy", "pydantic"}


def test_simulating_boin_imports_no_other_design_no_reports_and_no_pandas(tmp_path):
    design, scenarios = tmp_path / "boin.json", tmp_path / "scenarios.csv"
    design.write_text(json.dumps({"design": "boin", "doses": 2, "sample_size": 6, "target": 0.3}))
    scenarios.write_text("scenario,dose,p_dlt\nA,1,0.1\nA,2,0.3\n")
    imported = imported_by("simulate", design, scenarios, "--trials", "10", "--json")
    assert "dosefind.designs.interval.boin" in imported
    assert not imported & {"pandas", "scipy", "matplotlib", "docx", "shiny"}
    assert not imported & {"dosefind.conduct", "dosefind.reports", "dosefind.designs.graded"}
    as_text = imported_by("simulate", design, scenarios, "--trials", "10")
    assert not as_text & {"pandas", "scipy", "matplotlib", "docx", "shiny"}


def test_scenarios_is_the_function_even_after_the_subpackage_is_imported():
    in_a_new_process(
        "-c", "import dosefind.scenarios.published; assert callable(dosefind.scenarios)"
    )


def test_a_worker_has_one_thread_in_the_libraries_that_it_loads_later():
    script = (
        "import os; from dosefind.simulation.studies.workers import process_pool\n"
        "from threadpoolctl import threadpool_info\n"
        "os.environ['OPENBLAS_NUM_THREADS'] = os.environ['OMP_NUM_THREADS'] = '2'\n"
        "with process_pool(1) as pool:\n"
        "    pool.submit(exec, 'import scipy.linalg').result()\n"
        "    libraries = pool.submit(threadpool_info).result()\n"
        "assert all(library['num_threads'] == 1 for library in libraries)"
    )
    in_a_new_process("-c", script)


def test_every_public_name_is_listed_and_found():
    assert set(dosefind.__all__) <= set(dir(dosefind))
    assert all(hasattr(dosefind, name) for name in dosefind.__all__)
    assert not hasattr(dosefind, "simulat")


def test_the_lists_that_spare_an_import_match_their_sources():
    assert tuple(READINGS) == DOSE_READINGS
    assert tuple(VARIATIONS) == SETTINGS_TO_VARY
    assert [kind.key for kind in DESIGNS.values()] == list(DESIGNS)


@pytest.mark.parametrize("target", [0.001, 0.05, 0.3, 0.5, 0.99])
def test_the_table_of_overdose_chances_is_scipys(target):
    patients, dlts = np.tril_indices(1024)
    expected = beta.p_overdose(dlts, patients, target)
    assert np.abs(beta.p_overdose_table(target, 1024)[patients, dlts] - expected).max() < 1e-12
