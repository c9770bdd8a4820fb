"""Running a script as a new process would, without importing the scientific stack each time."""

import gc
import multiprocessing
import os
import runpy
import sys
import traceback

# Not swrframe itself: each script must find it as fresh as a user does.
PRELOADED = [
    "dask.array", "matplotlib.backends.backend_agg", "matplotlib.pyplot", "numba.cpython.unicode",
    "numba.np.arraymath", "numba.np.linalg", "numba.typed", "pint", "pytest", "scipy.signal",
    "scipy.stats", "xarray",
]  # fmt: skip
LONGEST_SECONDS = 600


def run_script(script):
    """Run it in its folder, and return its exit status and any traceback.

    What it prints is left beside it, with the suffix `.out`.
    """
    can_fork = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if can_fork else "spawn")
    if can_fork:
        context.set_forkserver_preload(PRELOADED)
    log = script.with_suffix(".traceback")
    log.touch()
    process = context.Process(target=_run, args=(script, log))
    process.start()
    process.join(LONGEST_SECONDS)
    process.kill()
    return process.exitcode, log.read_text(encoding="utf-8")


def _run(script, log):
    import matplotlib

    gc.freeze()  # or each collection walks through all that was preloaded, and copies its memory
    matplotlib.use("agg")
    os.chdir(script.parent)
    try:
        # As when output is redirected on Windows.
        with script.with_suffix(".out").open("w", encoding="cp1252") as sys.stdout:
            runpy.run_path(str(script), run_name="__main__")
    except Exception:
        log.write_text(traceback.format_exc(), encoding="utf-8")
        sys.exit(1)
