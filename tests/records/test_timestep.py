"""Finding the step of a time axis and filling its gaps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import swrframe as swr
from swrframe.exceptions import SettingsError
from swrframe.records.timestep import TimeAxisError, TimeStep, find_step, full_axis, label

AXES = [
    (pd.date_range("2024-01-01", periods=9, freq="15min"), "15 minutes"),
    (pd.date_range("2024-01-01 09:00", periods=9, freq="D", unit="s"), "1 day"),
    (pd.date_range("2024-01-01", periods=9, freq="28D"), "28 days"),
    (pd.date_range("2024-01-01", periods=9, freq="MS"), "1 month"),
    (pd.date_range("2024-01-01", periods=9, freq="ME"), "1 month"),
    (pd.date_range("2024-01-01", periods=9, freq="YS"), "12 months"),
    (xr.date_range("2024-02-25", periods=9, calendar="noleap"), "1 day"),
    (xr.date_range("2024-01-01", periods=9, freq="MS", calendar="360_day"), "1 month"),
    (pd.Index(np.arange(3, 21, 2)), "2 steps"),
]


@pytest.mark.parametrize(("times", "name"), AXES)
def test_the_step_is_found_and_the_axis_restored(times, name):
    step, positions = find_step(times)
    assert (str(step), positions) == (name, None)
    kept = [0, 1, 2, 4, 5, 7, 8]
    assert find_step(times[kept])[0] == step
    positions = find_step(times[kept])[1]
    assert list(positions) == kept
    assert list(full_axis(times[kept], step, positions)) == list(times)


@pytest.mark.parametrize(
    ("times", "message", "position"),
    [
        (["2024-01-01"], "At least two", 0),
        (["2024-01-01", None, "2024-01-03"], "missing", 1),
        (["2024-01-01", "2024-01-02", "2024-01-02"], "duplicate", 2),
        (["2024-01-01", "2024-01-03", "2024-01-02"], "Sort", 2),
        (["2024-01-01", "2024-01-02", "2024-01-03", "2024-01-04 07:00"], "irregular", 3),
        (["2024-01-01 00:00", "2024-01-01 00:01", "2204-01-01 00:02"], "mistyped", 2),
    ],
)
def test_a_fault_has_its_position(times, message, position):
    with pytest.raises(TimeAxisError, match=message) as caught:
        find_step(pd.DatetimeIndex(times))
    assert caught.value.position == position


def test_text_is_no_time():
    with pytest.raises(TimeAxisError, match="neither a date nor a whole number"):
        find_step(pd.Index(["a", "b"]))


def test_steps_and_times_are_named():
    assert TimeStep.of_seconds(21_600) == TimeStep(6, "hour")
    assert (TimeStep(6, "hour").days, TimeStep().dated) == (0.25, False)
    assert label(pd.Timestamp("2024-01-31")) == "2024-01-31"
    with pytest.raises(SettingsError):
        TimeStep(0, "day")


def test_a_model_calendar_has_a_limit_on_its_gaps(tmp_path):
    bursts = [
        xr.date_range(start, periods=40, freq="s", calendar="noleap", use_cftime=True)
        for start in ("2001-01-01", "2001-08-01")
    ]
    values = "time", np.arange(80.0)
    data = xr.Dataset({"rain": values, "flow": values}, {"time": bursts[0].append(bursts[1])})
    data.to_netcdf(tmp_path / "bursts.nc", engine="h5netcdf")
    for attempt in (lambda: swr.read(tmp_path / "bursts.nc"), lambda: swr.Model().fit(data)):
        with pytest.raises(swr.DataError, match=r"2001-08-01 .* calendar noleap is 500,000"):
            attempt()
