"""Files and results as earlier releases wrote them."""

from pathlib import Path

SAMPLES = Path(__file__).parent
