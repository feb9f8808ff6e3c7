"""Installed outside the checkout, `dosefind serve` runs the whole app."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path


def borrow_bytecode(environment):
    """Compiling the dependencies would take longer than all the rest. Python uses only the
    bytecode that matches a source file, so this adds nothing to what was installed."""
    ours = Path(sysconfig.get_path("purelib"))
    (theirs,) = environment.glob("lib/*/site-packages")
    for folder in {source.parent for source in theirs.glob("*/**/*.py")}:
        compiled = ours / folder.relative_to(theirs) / "__pycache__"
        if compiled.is_dir() and not (folder / "__pycache__").exists():
            shutil.copytree(compiled, folder / "__pycache__")


def test_a_copy_from_a_wheel_and_one_from_git_are_alike_and_serve_the_whole_app(
    visitor, serve, tmp_path
):
    def run(*command):
        subprocess.run(command, cwd=tmp_path, check=True)

    root, copy, uv = Path(__file__).parents[2], tmp_path / "copy", (sys.executable, "-m", "uv")
    shutil.copytree(root, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    run(*uv, "build", "-q", "--wheel", "-o", "dist", copy)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    git = ("git", "-C", copy, "-c", "user.name=Test", "-c", "user.email=test@example.org")
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Copy"]):
        run(*git, *step)

    def installed(package):
        """The package's files, once it is in an environment with nothing but what it asks for."""
        run(*uv, "pip", "uninstall", "-q", "--python", "env", "dosefind")
        pins = root / "requirements.txt"
        run(*uv, "pip", "install", "-q", "--python", "env", "--exact", "-c", pins, package)
        (site,) = tmp_path.glob("env/lib/*/site-packages")
        (about,) = site.glob("dosefind-*.dist-info")
        files = [*(site / "dosefind").rglob("*.*"), about / "METADATA", about / "entry_points.txt"]
        return {file: file.read_bytes() for file in files}

    run(*uv, "venv", "-q", "--python", sys.executable, "env")
    assert installed(wheel) == installed(f"git+{copy.as_uri()}")
    borrow_bytecode(tmp_path / "env")
    with serve(program=tmp_path / "env/bin/dosefind") as server:
        user = visitor(server.address)
        user.has_begun()
        user.follow(user.page.get_by_role("button", name="Explore the example").click)
        user.is_advised("Stay at 1.3 mg")
        user.open("Committee")
        user.unfold("Charts")
        user.page.locator("#conduct-evidence-estimates .point").first.wait_for()
        user.open("Record")
        assert user.download("Committee report (Word)").read_bytes().startswith(b"PK")
        user.page.goto(f"{server.address}help/methods.md")
        user.sees("Shared rules")
