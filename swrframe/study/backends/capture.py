"""Collecting the warnings of one basin while other threads work on others.

`warnings.catch_warnings` is process-wide, so the first thread in sets it up for all of them and the
last one out takes it down.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from swrframe.exceptions import SwrWarning

_lock = threading.Lock()
_diversion = ExitStack()
_lists: dict[int, list[str]] = {}  # by thread


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that receives this thread's SwrWarnings, each once, in place of the usual display."""
    thread = threading.get_ident()
    with _lock:
        if not _lists:
            _divert()
        _lists[thread] = []
    try:
        yield _lists[thread]
    finally:
        with _lock:
            del _lists[thread]
            if not _lists:
                _diversion.close()


def _divert() -> None:
    _diversion.enter_context(warnings.catch_warnings())
    warnings.simplefilter("always", SwrWarning)
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *more: Any, **named: Any) -> None:
        own = _lists.get(threading.get_ident())
        if own is None or not issubclass(category, SwrWarning):
            usual(message, category, *more, **named)
        elif str(message) not in own:
            own.append(str(message))

    warnings.showwarning = show
