"""Writing netCDF without letting HDF5 meet a full disk, on which it crashes the interpreter."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

from swrframe._support.files import PathLike, atomic


@contextmanager
def through_memory(path: PathLike) -> Iterator[io.BytesIO]:
    """Yield a file in memory, which is written to `path` atomically once the block succeeds."""
    memory = io.BytesIO()
    yield memory
    with atomic(path) as scratch:
        scratch.write_bytes(memory.getbuffer())
