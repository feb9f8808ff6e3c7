"""Plotly's script, from the plotly package, served from this host."""

import re
from functools import cache
from importlib.metadata import version
from importlib.resources import files

from starlette.requests import Request
from starlette.responses import Response

PLOTLY_PATH = f"lib/plotly-{version('plotly')}.js"
_OTHER_CHART_TYPES = re.compile(rb"(\.register\(\[[\w$]+\(\),[\w$]+\(\))(?:,[\w$]+\(\)){20,}")


@cache
def _script() -> bytes:
    """The bundle registers bar and box charts, then 44 more that double its time to start.

    Those are left out. A bundle that is laid out otherwise is served as it is.
    """
    return _OTHER_CHART_TYPES.sub(
        rb"\1", (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    )


def plotly_script(request: Request) -> Response:
    return Response(_script(), media_type="text/javascript")
