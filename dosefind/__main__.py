"""`python -m dosefind` runs the command line."""

from dosefind.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
