"""Example files. The weights are from Liu, Ji and Lin; any patients here are made up."""

import json
from pathlib import Path

from dosefind.designs.base import Design
from dosefind.designs.registry import design_from_dict

EXAMPLES = Path(__file__).parent


def example_design(name: str = "ti3plus3") -> Design:
    """By default the worked example: Ti3+3 on neuropathy and low platelets."""
    return design_from_dict(json.loads((EXAMPLES / f"{name}.json").read_text(encoding="utf-8")))
