"""The program's version, recorded with every decision and study."""

__version__ = "1.1.0"
