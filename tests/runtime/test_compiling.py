"""Cached kernels follow the files that they are compiled from."""

import subprocess
import sys

STEP = """
from gridrank.runtime.compiling import step
from sample.constants import SCALE

@step
def scaled(value):
    return SCALE * value + {offset}
"""
KERNEL = """
from gridrank.runtime.compiling import kernel
from sample import steps

@kernel
def run(value):
    return steps.scaled(value)
"""
CALL = "from sample.kernels import run; print(run(10), len(run.stats.cache_hits))"


def test_editing_what_a_kernel_imports_compiles_it_again(tmp_path):
    package = tmp_path / "sample"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "kernels.py").write_text(KERNEL)

    def result_and_cache_hits(scale, offset):
        (package / "constants.py").write_text(f"SCALE = {scale}")
        (package / "steps.py").write_text(STEP.format(offset=offset))
        return subprocess.check_output([sys.executable, "-B", "-c", CALL], cwd=tmp_path).split()

    assert result_and_cache_hits(2, 1) == [b"21", b"0"]
    assert result_and_cache_hits(2, 1) == [b"21", b"1"]
    assert result_and_cache_hits(2, 5) == [b"25", b"0"]
    assert result_and_cache_hits(3, 5) == [b"35", b"0"]
