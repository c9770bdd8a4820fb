"""Other people's records, read in place from the folder `shared` beside the checkout."""

import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("SWRFRAME_SHARED", Path(__file__).parents[2] / "shared"))

# The rows used, and −ln L of 1, 2 and 3 Gaussian windows with independent errors, up to 2008-09-30.
# Each is the best of 250 polished starts.
BEST_KNOWN = {
    "koksilah": (10_343, [28718.63, 28018.86, 27951.08]),
    "big_sur": (10_251, [25992.83, 24892.04, 24634.53]),
    "leaf": (11_072, [23209.63, 23126.25, 23075.87]),
    "cotter": (13_274, [16650.81, 15480.69, 15366.62]),
    "canning": (3_767, [-2219.40, -2323.14, -2357.01]),
}


def shared_path(name):
    """The path of a shared file. Where it is absent the test is skipped, or fails in CI."""
    path = SHARED / name
    if not path.exists():
        reason = f"{name} is not in {SHARED}; set SWRFRAME_SHARED to the folder that holds it"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return path
