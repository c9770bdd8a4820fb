"""Other people's records, read in place from the folder `shared` beside the checkout."""

import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("SWRFRAME_SHARED", Path(__file__).parents[2] / "shared"))


def shared_path(name):
    """The path of a shared file. Where it is absent the test is skipped, or fails in CI."""
    path = SHARED / name
    if not path.exists():
        reason = f"{name} is not in {SHARED}; set SWRFRAME_SHARED to the folder that holds it"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return path
