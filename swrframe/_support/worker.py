"""How a local worker process starts. It imports nothing heavy until the process is set up."""

import gc
import importlib
import os
import signal
import sys
import threading
import time
from contextlib import suppress


def settle(parent: int, module: str) -> None:
    """Make this process a worker of the process `parent`, and import the `module` of its work."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which stops us
    with suppress(OSError):
        os.dup2(2, 1)  # a plugin that prints must not spoil the JSON on the parent's stdout
    if sys.platform != "win32":  # where a process is not told that its parent has gone
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    # Searching the libraries' long-lived objects for cycles would add a fifth to the start.
    gc.disable()
    try:
        importlib.import_module(module)
    finally:
        gc.freeze()
        gc.enable()


def _end_with(parent: int) -> None:
    """After kill -9, nobody is left to stop a worker."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
