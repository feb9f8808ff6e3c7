"""The design file: JSON."""

from dosefind.designs.base import Design
from dosefind.designs.registry import design_from_dict, design_to_dict
from dosefind.files.json_file import read_json, write_json


def read_design(content: bytes | str) -> Design:
    return design_from_dict(read_json(content, "design"))


def write_design(design: Design) -> str:
    return write_json(design_to_dict(design))
