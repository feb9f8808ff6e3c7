"""What `keep_freed_memory` asks of the C library. Each test needs a heap that is still new."""

import platform

import pytest

from tests.new_process import in_a_new_process

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="It acts only on glibc.")

START = """
import numpy as np
from dosefind.simulation.studies.memory import keep_freed_memory
keep_freed_memory()
"""


def test_memory_that_was_freed_is_used_again_without_page_faults():
    script = """
import resource
def page_faults_of_a_cohort():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    arrays = [np.ones(2**20, np.uint8) for _ in range(8)]
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before
page_faults_of_a_cohort()
print(page_faults_of_a_cohort())
"""
    faults = int(in_a_new_process("-c", START + script).stdout)
    assert faults < 50  # fresh memory would take 2,048 pages of 4 kB


def test_no_huge_pages_are_asked_for():
    script = "print(open('/proc/self/smaps').read())"
    lines = in_a_new_process("-c", START + script).stdout.splitlines()
    flags = {flag for line in lines if line.startswith("VmFlags:") for flag in line.split()}
    assert "wr" in flags  # so the flags were read: see proc_pid_smaps(5)
    assert "hg" not in flags
