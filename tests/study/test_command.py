"""`swrframe study` and the example, with threads in the place of worker processes."""

import csv
import errno
import json
import runpy
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import swrframe as swr
from swrframe.cli import app
from swrframe.study.backends import workers
from swrframe.study.backends.executors import run_on
from tests.shared import shared_path
from tests.study.basins import assert_same_fit, quietly, results_in, write_folder

CAMELS = ["01022500", "01547700", "02064000", "03015500"]


@pytest.fixture(autouse=True)
def in_threads(monkeypatch):
    with ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr(workers, "run_locally", partial(run_on, pool))
        yield


def study(*arguments):
    return CliRunner().invoke(app, ["study", *map(str, arguments)])


def test_camels_as_it_lies(tmp_path):
    source = shared_path("data/camels_us")
    done = study(source, "--out", tmp_path, "--train-end", "2001-12-31", "--predictions", "--json")
    assert done.exit_code == 0, done.output
    document = json.loads(done.stdout)
    assert (document["n_basins"], document["n_ok"], document["n_failed"]) == (4, 4, 0)
    with (tmp_path / "basins.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["basin"] for row in rows] == [row["basin"] for row in document["basins"]] == CAMELS
    assert list(rows[0])[:5] == ["basin", "status", "message", "n_windows", "gain"]
    data = swr.read(source, basin=CAMELS[2])
    fit = quietly(swr.Model().fit, data.sel(time=slice("2001-12-31")))
    assert_same_fit(swr.load(tmp_path / "fits" / f"{CAMELS[2]}.json"), fit)
    assert float(rows[2]["gain"]) == document["basins"][2]["gain"] == fit.gain
    flow = xr.load_dataarray(tmp_path / "predictions.nc").sel(basin=CAMELS[2], time=data.time)
    np.testing.assert_array_equal(flow, fit.predict(data))
    assert CAMELS[3] in (tmp_path / "report.html").read_text("utf-8")


def test_the_daily_records_with_one_that_is_broken(tmp_path):
    names = ["au_saumon", "big_sur", "canning", "cotter", "koksilah", "leaf"]
    (source := tmp_path / "daily").mkdir()
    for name in names:
        (source / f"{name}.csv").write_bytes(shared_path(f"data/{name}.csv").read_bytes())
    (source / "broken.csv").write_text("date,rain,flow\n2001-01-01,1,2\n2001-01-02,wet,3\n")
    done = study(source, "--out", tmp_path / "out", "--windows", "1", "--errors", "iid")
    assert done.exit_code == 1
    assert "7 basins: 6 fitted, 1 failed" in done.stdout and "'wet'" in done.stdout
    table = swr.load_study(tmp_path / "out").table
    assert list(table.index[table.status == "ok"]) == names
    # The best known values, from 250 starts each
    best = {"leaf": 23209.63, "cotter": 16650.81, "canning": -2219.40}
    assert (-table.log_likelihood[list(best)]).to_dict() == pytest.approx(best, abs=0.5)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--kernel", "square"], "Unknown kernel"),
        (["--jobs", "0"], "jobs must be"),
        (["--timeout", "0"], "timeout must be"),
        (["--timeout", "nan"], "timeout must be"),
        (["--jobs", "2", "--scheduler", "x"], "has its own workers"),
        (["--attributes", "absent.csv"], "Cannot read absent.csv"),
        (["absent.csv"], "Cannot read absent.csv"),
    ],
)
def test_bad_input_exits_2(flags, message, tmp_path):
    done = study(write_folder(tmp_path / "source"), "--out", tmp_path / "out", *flags)
    assert (done.exit_code, done.stdout) == (2, "") and message in done.stderr


QUICK = ["--errors", "iid", "--max-lag", "20", "--windows", "1"]


def test_a_rerun_keeps_the_predictions_and_says_when_they_are_outdated(tmp_path, monkeypatch):
    monkeypatch.setattr(swr.Study, "write_report", lambda study, path: path.write_text("page"))
    source, out = write_folder(tmp_path / "source"), tmp_path / "out"
    study(source, "--out", out, "--predictions", *QUICK)
    predictions = (out / "predictions.nc").read_bytes()
    assert "Warning" not in study(source, "--out", out, *QUICK).stderr
    (source / "B.csv").unlink()
    assert "did not write predictions.nc" in study(source, "--out", out, *QUICK).stderr
    assert (out / "predictions.nc").read_bytes() == predictions

    def no_room(study, path):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(swr.Study, "write_report", no_room)
    before = results_in(out)
    done = study(write_folder(source), "--out", out, "--overwrite", *QUICK, "--intercept")
    assert done.exit_code == 2 and "No space left" in done.stderr
    assert results_in(out) == before


def test_the_example(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["", str(shared_path("data/camels_us")), str(tmp_path)])
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "study_camels.py"))
    assert "4 basins: all fitted" in capsys.readouterr().out
    assert swr.load_study(tmp_path).table.train_nse.median() > 0.5
    assert (tmp_path / "report.html").exists()
