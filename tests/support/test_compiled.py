import errno
import math

import numba
import pytest
from numba.core import caching

from swrframe._support.compiled import compiled


def ratio(a, b):
    return a / b


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def comes_from_the_cache():
    loop = compiled(nogil=True)(ratio)
    assert (loop(1.0, 4.0), loop(1.0, 0.0)) == (0.25, math.inf)
    assert loop.targetoptions["nogil"]
    return bool(loop.stats.cache_hits)


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_mended(cache, pattern):
    assert not comes_from_the_cache()
    (file,) = cache.rglob(pattern)
    file.write_bytes(file.read_bytes()[:40])
    assert not comes_from_the_cache()
    assert comes_from_the_cache()


@pytest.mark.parametrize(
    ("owner", "method"),
    [
        (caching.IndexDataCacheFile, "_open_for_write"),
        (caching._CacheLocator, "ensure_cache_path"),
    ],
    ids=["full", "read-only"],
)
def test_a_cache_that_cannot_be_written_is_done_without(monkeypatch, owner, method):
    def refuse(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(owner, method, refuse)
    assert not comes_from_the_cache()
    assert not comes_from_the_cache()
