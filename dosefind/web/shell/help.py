"""The manual, served from the app."""

from html import escape
from pathlib import Path

from markdown_it import MarkdownIt
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response

_PAGES = {
    "clinicians.md": "Clinicians",
    "statisticians.md": "Statisticians",
    "trial-team.md": "Trial team",
    "methods.md": "Methods",
    "targets.md": "Targets",
    "conduct.md": "Conduct",
    "validation.md": "Validation",
    "files.md": "Files",
    "commands.md": "Commands",
    "python.md": "Python",
    "deployment.md": "Deployment",
    "performance.md": "Performance",
    "architecture.md": "Architecture",
}


def shipped(folder: str) -> Path:
    """A wheel carries www/ and docs/ inside the package; a checkout has them at the top."""
    package = Path(__file__).parents[2]
    return package / folder if (package / folder).is_dir() else package.parent / folder


def help_page(request: Request) -> Response:
    name = request.path_params["name"]
    if name not in _PAGES:
        return PlainTextResponse("There is no such page.", 404)
    text = (
        MarkdownIt(options_update={"html": False})
        .enable("table")
        .render((shipped("docs") / name).read_text(encoding="utf-8"))
    )
    links = " ".join(f'<a href="{page}">{title}</a>' for page, title in _PAGES.items())
    return HTMLResponse(
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>dosefind: '
        f"{escape(_PAGES[name])}</title>"
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<link rel="icon" href="data:,"><link rel="stylesheet" href="../help.css">'
        f"<nav>{links}</nav><main>{text}</main></html>"
    )
