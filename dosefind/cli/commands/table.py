"""`dosefind table`: a design's rules and decision table."""

import argparse

from dosefind.api import load_design, table
from dosefind.cli.output import Subparsers, add_json_flag, print_json
from dosefind.designs.prose import rules_in_words
from dosefind.tables.decision_table import boundaries


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("table", help="print a design's rules and decision table")
    parser.add_argument("design", help="a design file (JSON)")
    add_json_flag(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    design = load_design(options.design)
    cells, words = table(design), rules_in_words(design)
    if options.json:
        print_json({"design": design.key, "rules": words, "cells": cells.to_dict("records")})
        return
    for heading, sentences in words.items():
        print(heading, *sentences, sep="\n  ")
    shown = boundaries(cells) if "dlts" in cells else cells
    print("", shown.to_string(index=False, float_format="{:.3f}".format), sep="\n")
