"""For the tests that need a Python in which nothing has been imported or allocated yet."""

import subprocess
import sys
from pathlib import Path


def in_a_new_process(*arguments):
    root = Path(__file__).parents[1]
    done = subprocess.run([sys.executable, *arguments], cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done
