import os
from pathlib import Path

import pytest

# Test workers share the cores, and the fits' small matrices are slower on several threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The path of a real data file beside the checkout; the test is skipped where it is absent."""

    def locate(relative=""):
        path = SHARED / relative
        if not path.exists():
            pytest.skip(f"the real data ../shared/{relative} is not here")
        return path

    return locate
