"""Compressed text tables."""

import bz2
import gzip
import lzma
import tarfile

import pytest

from swrframe.exceptions import DataError
from swrframe.io import list_basins, read
from swrframe.io.formats import size_limit
from swrframe.study.sources import open_basins
from tests.io.checks import NAN, check

TEXT = "date,rain,flow\n2024-01-30,1.5,12\n2024-01-31,0,\n2024-02-01,12,3.5\n"
MODULES = {"gz": gzip, "bz2": bz2, "xz": lzma}


def packed(folder, suffix, content=None):
    path = folder / f"{suffix}_river.csv.{suffix}"
    path.write_bytes(MODULES[suffix].compress(content or TEXT.encode()))
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32"])
@pytest.mark.parametrize("suffix", MODULES)
def test_a_compressed_table_reads_as_the_plain_one(suffix, encoding, tmp_path):
    data = read(packed(tmp_path, suffix, TEXT.encode(encoding)))
    check(data, "2024-01-30", rain=[1.5, 0, 12], flow=[12, NAN, 3.5])


@pytest.mark.parametrize("suffix", MODULES)
def test_a_download_that_was_cut_short_is_refused(suffix, tmp_path):
    path = packed(tmp_path, suffix)
    path.write_bytes(path.read_bytes()[:-6])
    with pytest.raises(DataError, match="cannot be unpacked"):
        read(path)


def test_the_limit_holds_for_the_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limit, "MAX_BYTES", 1000)
    with pytest.raises(DataError, match="when unpacked; the limit is 1,000"):
        read(packed(tmp_path, "gz", 100 * TEXT.encode()))


def test_a_tar_archive_is_named_as_the_cause(tmp_path):
    (tmp_path / "a.csv").write_text(TEXT)
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz", format=tarfile.GNU_FORMAT) as archive:
        archive.add(tmp_path / "a.csv", "a.csv")
    with pytest.raises(DataError, match=r"not one text table\. Unpack"):
        read(tmp_path / "a.tar.gz")


def test_a_basin_is_named_without_either_suffix(tmp_path):
    paths = [packed(tmp_path, suffix) for suffix in ("bz2", "gz")]
    (tmp_path / "all.tar.gz").touch()
    assert list_basins(tmp_path) == ["bz2_river", "gz_river"]
    assert list_basins(paths[1]) == ["gz_river"]
    assert read(paths[1], basin="gz_river").sizes["time"] == 3
    with open_basins(paths, None, {}) as basins:
        assert list(basins.readers) == ["bz2_river", "gz_river"]


def test_a_download_beside_its_unpacked_copy_is_one_basin(tmp_path):
    packed(tmp_path, "gz").with_suffix("").write_text(TEXT)
    assert list_basins(tmp_path) == ["gz_river"]
