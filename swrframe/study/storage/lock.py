"""Keeping a second study out of a folder that is in use."""

import errno
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from swrframe._support.files import writing
from swrframe.exceptions import FileError
from swrframe.study.storage.outputs import CHECKPOINT


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder against other processes, where the system and the drive have locks.

    It is a POSIX record lock, which works over NFS, ends with its process even after kill -9, and
    is not handed down to workers.
    """
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            path = folder / CHECKPOINT / "lock"
            with writing(path):
                file = stack.enter_context(path.open("ab"))
            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in (errno.EACCES, errno.EAGAIN):
                    raise FileError(
                        f"Another study is running in {folder}. Wait for it to end, or choose "
                        "another folder."
                    ) from None
        yield
