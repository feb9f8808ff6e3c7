"""One module for each command: `register(subparsers)` adds it and sets its `run`."""
