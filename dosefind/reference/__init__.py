"""Published scenarios and results, and other programs' answers. README.md credits each."""

from pathlib import Path

REFERENCE = Path(__file__).parent
