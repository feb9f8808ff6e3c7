"""Installed outside the checkout, `dosefind serve` runs the whole app."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_serves_the_whole_app(visitor, serve, tmp_path, source):
    def run(*command):
        subprocess.run(command, cwd=tmp_path, check=True)

    root, copy, uv = Path(__file__).parents[2], tmp_path / "copy", (sys.executable, "-m", "uv")
    shutil.copytree(root, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    if source == "wheel":
        run(*uv, "build", "-q", "--wheel", "-o", "dist", copy)
        (package,) = (tmp_path / "dist").glob("*.whl")
    else:
        git = ("git", "-C", copy, "-c", "user.name=Test", "-c", "user.email=test@example.org")
        for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Copy"]):
            run(*git, *step)
        package = f"git+{copy.as_uri()}"
    run(*uv, "venv", "-q", "--python", sys.executable, "env")
    run(*uv, "pip", "install", "-q", "--python", "env", "-c", root / "requirements.txt", package)
    with serve(command=[tmp_path / "env/bin/dosefind"], cwd=tmp_path) as server:
        user = visitor(server.address)
        user.open("Trial conduct")
        user.press("Start the example trial")
        user.sees("De-escalate to 0.7 mg")
        user.sees("Course of the trial")
        user.open("Reports")
        assert user.download("Committee report (Word)").read_bytes().startswith(b"PK")
        user.page.goto(f"{server.address}help/methods.md")
        user.sees("Shared rules")
