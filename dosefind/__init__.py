"""Design, simulate and run phase I dose-finding trials."""

from dosefind.version import __version__

__all__ = ["__version__"]
