"""Settings for a whole process."""

import platform
import subprocess
import sys

import pytest

FREED_BY_A_WORKER = """
from concurrent.futures import ThreadPoolExecutor
from quakemill.resources import reuse_freed_memory
reuse_freed_memory()
import numpy as np

def address():
    return np.ones(2**22).ctypes.data

with ThreadPoolExecutor(1) as pool:
    print(abs(pool.submit(address).result() - address()))
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="other allocators are left as they are")
def test_memory_that_one_thread_freed_serves_another():
    apart = subprocess.run([sys.executable, "-c", FREED_BY_A_WORKER], capture_output=True, check=True).stdout
    assert int(apart) < 2**20
