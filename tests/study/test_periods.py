"""Changes between periods, against planted ones and none."""

import re

import numpy as np
import pytest

import swrframe as swr
from tests.study.basins import MAY_CLOSE, TWO_PATHS, basin, run, two_paths
from tests.study.test_report import Page

PERIODS = [("2001", "2002"), ("2003", None)]
LATER = np.arange(1461) >= 730


def test_a_planted_shift_is_found_and_the_errors_match_the_scatter(tmp_path):
    records = {str(i): two_paths(i, 0.4 + 0.15 * LATER * (i < 3)) for i in range(16)}
    records["short"] = two_paths(0, days=700)
    study = run(records, TWO_PATHS, periods=PERIODS)
    slow = study.changes.xs("share_slow", level="figure")
    planted, steady = slow[:3], slow[3:]
    assert planted.changed.sum() >= 2 and planted.change.mean() == pytest.approx(0.15, abs=0.04)
    assert steady.changed.sum() <= 2 and 0.6 < (steady.change / steady.se).std() < 1.4
    assert study.table.share_slow_change_upper[slow.index].equals(slow.upper)
    assert not study.changes.xs("quick_share_rise", level="figure").changed.any()
    assert "short" in study and "2003 to the end cannot be fitted" in study.table.warnings["short"]
    page = Page(study, tmp_path / "report.html")
    assert "Change in slow share" in page.values("img", "alt")
    assert "There is no map" in page.text
    assert "In 1 basin a period could not be fitted" in page.text


def test_the_second_period_counts_from_its_first_day():
    model, data = swr.Model(windows=1, errors="iid", max_lag=100), basin(0)
    data["flow"][400:] *= 2
    times = data.indexes["time"]
    study = run({"a": data}, model, periods=[(None, times[399]), (times[400], times[470])])
    gain = study.changes.loc[("a", "gain")]
    assert [gain.before, gain.after] == pytest.approx([0.2, 0.4], rel=0.02) and gain.changed


def test_other_weather_is_no_change():
    data = two_paths(0)
    data["rain"] = data.rain * (1 + LATER)
    fixed = {"memory": 3, "quick_rise": 6, "intermediate_odds": 1, "intermediate_rise": 0}
    model = swr.Model.preset("recommended", inputs=swr.Partition(mean_rain=5.0), max_lag=60)
    model = model.with_parameters(**fixed, **{"tau[2]": 5, "tau[3]": 15})
    noise = np.random.default_rng(0).lognormal(0, 0.05, 1461)
    data["flow"] = model.fit(data).predict(data) * noise
    apart = [model.fit(data.sel(time=slice(*period))).windows.share[1] for period in PERIODS]
    quick = run({"a": data}, model, periods=PERIODS).changes.loc[("a", "share_quick")]
    assert abs(quick.change) < abs(apart[1] - apart[0]) / 3 and not quick.changed


def test_a_closed_path_keeps_its_doubt_and_is_no_change():
    study = run({"a": two_paths(0, slow_share=0.0)}, MAY_CLOSE, periods=PERIODS, intervals=True)
    row, slow = study.table.loc["a"], study.changes.loc[("a", "share_slow")]
    assert row.share_slow == 0 and row.share_slow_se > 0 and row.share_slow_upper > 0
    assert np.isnan(row.mean_lag_slow) and "slow path carries no water in 1" in str(
        study._overview().spread
    )
    assert re.search(r" 0% +[\d.]+ [\d.]+ - ", str(study))
    assert slow.before > 0 and slow.after > 0 and slow.se > 0 and not slow.changed


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        (["2001/2002"], "Give two periods"),
        (["2001", "2002"], "Give two periods"),
        (["2001/2002", "2002-06/2004"], "without overlapping"),
        (["2003/2004", "2001/2002"], "must follow one another"),
        (["2002/2001", "2003/2004"], "must follow one another"),
        (["2001/", "2003/"], "without overlapping"),
        (["2001/soon", "2003/"], "not a date"),
    ],
)
def test_bad_periods(periods, message):
    with pytest.raises(swr.SettingsError, match=message):
        run({"a": basin(0)}, periods=periods)
