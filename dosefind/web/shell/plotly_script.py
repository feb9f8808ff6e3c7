"""Plotly's script, exactly as the plotly package ships it, served from this host."""

from importlib.metadata import version
from importlib.resources import files

from starlette.requests import Request
from starlette.responses import FileResponse

# The gate lets a browser keep what is under lib/. A new version has a new address.
PLOTLY_PATH = f"lib/plotly-{version('plotly')}.js"


def plotly_script(request: Request) -> FileResponse:
    return FileResponse(
        str(files("plotly") / "package_data" / "plotly.min.js"),
        media_type="text/javascript",
        headers={"cache-control": "immutable"},
    )
