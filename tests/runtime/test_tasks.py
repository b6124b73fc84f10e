"""What a task does to its worker's process."""

import os
import platform
import subprocess
import sys

import pytest

COUNT_PAGE_FAULTS = """
import pickle, resource
import numpy as np
from gridrank import __version__
from gridrank.runtime.tasks import Job, Parcel, run_task

def fill(size, unit):
    return np.ones(size).sum()

parcel = Parcel(__version__, np.frombuffer(pickle.dumps(Job(fill, 2**17, None)), np.uint8))
before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
run_task(parcel, 0, 100)
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the setting is glibc's")
def test_freed_arrays_are_reused_under_dasks_default_and_a_users_own_setting_stands():
    def page_faults(trim_bytes):
        env = os.environ | {"MALLOC_TRIM_THRESHOLD_": trim_bytes}
        return int(subprocess.check_output([sys.executable, "-c", COUNT_PAGE_FAULTS], env=env))

    assert 10 * page_faults("65536") < page_faults("65537")
