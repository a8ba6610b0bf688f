from pathlib import Path

import pytest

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
