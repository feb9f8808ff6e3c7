"""`dosefind decide`: the next dose for a real trial."""

import argparse

from dosefind.api import decide
from dosefind.cli.output import Subparsers, add_json_flag, print_json, print_warnings


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("decide", help="recommend the next dose for a trial's patients")
    parser.add_argument("design", help="a design file (JSON)")
    parser.add_argument("patients", help="a patient file (CSV or Excel), in order of enrolment")
    parser.add_argument(
        "--close-cohort", action="store_true", help="take a short last cohort as complete"
    )
    parser.add_argument(
        "--unlisted-is-none",
        action="store_true",
        help="in a long file, read a type with no row for a patient as grade 0",
    )
    parser.add_argument(
        "--dose-as", choices=["level", "label", "amount"], help="how to read the dose column"
    )
    add_json_flag(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    result = decide(
        options.design,
        options.patients,
        close_cohort=options.close_cohort,
        unlisted_is_none=options.unlisted_is_none,
        dose_as=options.dose_as,
    )
    print_warnings(result.warnings)
    if options.json:
        print_json(result.to_dict())
        return
    labels = [dose.label for dose in result.doses]
    print(result.reason, end="\n\n")
    print(result.by_dose.to_string(index=False, na_rep="", float_format="{:.3f}".format))
    print("\nExcluded:", ", ".join(labels[dose - 1] for dose in result.excluded_doses) or "none")
    print("MTD if the trial ended now:", labels[result.mtd - 1] if result.mtd else "none")
