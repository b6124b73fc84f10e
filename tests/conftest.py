"""Rules for the whole suite."""

import os
import tempfile

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# The developer's own settings must not reach the tests, or the programs that they start.
for name in list(os.environ):
    if name.startswith("GRIDRANK_") and not name.startswith("GRIDRANK_TEST_"):
        del os.environ[name]

_data_dir = tempfile.TemporaryDirectory(prefix="gridrank-tests-")
os.environ["GRIDRANK_DATA_DIR"] = _data_dir.name

pytest.register_assert_rewrite("tests.support")
pytest_plugins = ["tests.support.service"]
