"""The study file: JSON that holds all that a simulation's numbers depend on."""

from dosefind.errors import InputError, check_format_version
from dosefind.files.json_file import read_json, write_json
from dosefind.simulation.studies.study import Study

FORMAT_VERSION = 2


def read_study(content: bytes | str) -> Study:
    data = read_json(content, "study")
    if not isinstance(data, dict) or "arms" not in data:
        raise InputError("This is not a study file: it lists no designs under “arms”.")
    check_format_version(data.pop("format_version", 1), FORMAT_VERSION, "study")
    return Study.parse(data)


def write_study(study: Study) -> str:
    scenarios = [s.model_dump(mode="json", exclude_defaults=True) for s in study.scenarios]
    settings = study.model_dump(mode="json", exclude={"scenarios"})
    data = {"format_version": FORMAT_VERSION, **settings, "scenarios": scenarios}
    return write_json(data, indent=1 if len(scenarios) <= 100 else None)
