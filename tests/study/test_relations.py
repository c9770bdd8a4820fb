"""Relations against scipy, a known truth, and attributes that mean nothing."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import swrframe as swr
from swrframe.study.relations import relate
from tests.study.basins import basin, cube, run


def tables(count, rng):
    """Figures and attributes as they come: alike among themselves, tied, skewed and with gaps."""
    common = rng.normal(size=(2, count, 1))
    figures = pd.DataFrame(common[0] + rng.normal(size=(count, 4))).add_prefix("f")
    attributes = pd.DataFrame(common[1] + rng.normal(size=(count, 8))).add_prefix("a")
    figures["f1"] = figures.f1.clip(upper=-1)
    attributes["a1"] = (attributes.a1 > 1).astype(float)
    attributes["a2"] = np.exp(3 * attributes.a2).mask(rng.random(count) < 0.4)
    return figures, attributes


def test_rho_is_scipys_and_a_planted_relation_comes_first():
    figures, attributes = tables(80, np.random.default_rng(0))
    attributes["a5"] -= 2 * figures.f3
    found = relate(figures, attributes)
    assert found.loc[0, ["figure", "attribute", "finding"]].tolist() == ["f3", "a5", True]
    for pair in found.itertuples():
        both = pd.concat([figures[pair.figure], attributes[pair.attribute]], axis=1).dropna()
        assert pair.rho == pytest.approx(stats.spearmanr(both).statistic)
        assert pair.n_basins == len(both)
    pd.testing.assert_frame_equal(relate(figures[::-1], attributes), found)


def test_unrelated_attributes_give_findings_as_rarely_as_the_level_says():
    rng = np.random.default_rng(1)
    alarms = sum(relate(*tables(40, rng), level=0.8).finding.any() for _ in range(100))
    assert 8 <= alarms <= 32  # 20 are expected, give or take 4


def test_one_interval_is_the_textbooks_and_many_are_wider():
    rng = np.random.default_rng(2)
    pair = pd.DataFrame(rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 200))
    alone = relate(pair[[0]], pair[[1]], level=0.99).iloc[0]
    half_width = stats.norm.ppf(0.995) * np.sqrt((1 + alone.rho**2 / 2) / 197)
    expected = np.tanh(np.arctanh(alone.rho) + np.array([-half_width, half_width]))
    assert [alone.lower, alone.upper] == pytest.approx(expected, abs=0.015)
    noise = pd.DataFrame(rng.normal(size=(200, 50))).add_prefix("noise")
    among_many = relate(pair[[0]], pair[[1]].join(noise)).iloc[0]
    assert among_many.lower < alone.lower - 0.04
    assert among_many.lower < 6 / np.pi * np.arcsin(0.3) < among_many.upper


def test_a_few_basins_yield_no_finding_however_well_they_line_up():
    study = run(cube().assign_coords(slope=("gauge", [1, 2, 3]), flat=("gauge", [1, 1, 1])))
    found = study.relations().set_index("figure")
    assert found.rho["gain"] == pytest.approx(1) and set(found.attribute) == {"slope"}
    assert found.lower.isna().all() and not found.finding.any()
    with pytest.raises(swr.SettingsError, match="level must lie"):
        study.relations(level=95)


def test_gains_in_different_units_are_not_related_and_no_attributes_give_no_rows():
    records = {"depth": basin(0), "discharge": basin(1)}
    for record, unit in zip(records.values(), ("mm", "m3/s"), strict=True):
        record.rain.attrs["units"], record.flow.attrs["units"] = "mm", unit
    assert run(records).relations().empty
    slopes = pd.DataFrame({"basin": list(records), "slope": [1, 2]})
    figures = set(run(records, attributes=slopes).relations().figure)
    assert "overall_mean_lag" in figures and "gain" not in figures
