import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

# All ranks are on this machine, so MPI needs no network.
os.environ.setdefault("UCX_TLS", "self,sm")
os.environ.setdefault("HYDRA_IFACE", "lo")

pytest.register_assert_rewrite("small_glacier")

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")

# Resolved here, since some tests change the working directory.
TEST_DATA = Path(folder).resolve() if (folder := os.environ.get("FSSA_TEST_DATA")) else None


def pytest_collection_finish():
    # As `fssa` does: the collector's passes over all that has been imported are wasted.
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture
def test_data():
    if not TEST_DATA or not (TEST_DATA / "reference").is_dir():
        pytest.skip("FSSA_TEST_DATA does not name the folder with reference/ and data/")
    return TEST_DATA
