"""The study's page, at a few basins and at a thousand."""

import json
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import swrframe as swr
from swrframe.report import study_figures as figures
from swrframe.report import study_report
from swrframe.results import findings
from tests.report.browser import chromium, visit
from tests.study.basins import basin, cube, quietly, run

HOSTILE = "</script><img src=x onerror=alert(1)>$\\frac$"


class Page(HTMLParser):
    def __init__(self, study, path):
        super().__init__()
        self.tags, self.text, self.scripts = [], "", []
        study.write_report(path)
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        if self.cdata_elem == "script":
            self.scripts.append(data)
        else:
            self.text += data

    def values(self, tag, name):
        return [attrs[name] for found, attrs in self.tags if found == tag and name in attrs]


def many(count):
    """A study of so many basins, made of copies of six, of which the last failed."""
    records = {str(i): basin(i) for i in range(5)} | {"bad": basin(0)[["rain"]]}
    few = quietly(run, records, train_end="2001-12-31").to_dataset()
    rng = np.random.default_rng(0)
    data = few.isel(basin=np.arange(count) % 6)
    data = data.assign_coords(
        basin=[f"{i:08}" for i in range(count)],
        lat=("basin", rng.uniform(30, 49, count)),
        lon=("basin", rng.uniform(-120, -70, count)),
        slope=("basin", rng.normal(0, 1, count) - data.overall_mean_lag.values),
    )
    return swr.Study(data, {})


def test_a_few_basins_with_hostile_names(tmp_path):
    data = cube(ids=["01022500", HOSTILE, f"{HOSTILE} 2"])
    data["flow"][2] = np.nan
    data = data.assign_coords(slope=("gauge", [1, 2, 3], {"units": HOSTILE}))
    data = data.assign_coords(lat=("gauge", [47, 48, 49]), lon=("gauge", [8, 9, 7]))
    page = Page(quietly(run, data), tmp_path / "report.html")
    assert "3 basins: 2 fitted, 1 failed" in page.text
    assert f"{HOSTILE} 2: The flow is missing at every step" in page.text
    assert page.values("circle", "data-row") == ["0", "1"] and f"{HOSTILE} 2: failed" in page.text
    assert "Too few basins" in page.text and "ρ" not in page.text
    assert all(source.startswith("data:image/png") for source in page.values("img", "src"))
    assert not any(name.startswith("on") for _, attrs in page.tags for name in attrs)
    assert json.loads(page.scripts[0])["basins"] == ["01022500", HOSTILE]


@pytest.fixture(scope="module")
def thousand(tmp_path_factory):
    study, path = many(1000), tmp_path_factory.mktemp("study") / "report.html"
    return study, path, Page(study, path)


def test_choosing_sorting_and_finding_in_a_browser(thousand):
    study, path, _ = thousand
    table = study.table.dropna(subset="gain")
    with chromium() as browser:
        for width in (360, 1200):
            assert visit(browser, path, width) == ([], [])
            assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        browser.find_element("xpath", "//option[text()='lon']").click()
        across = browser.execute_script(
            "return [...document.querySelectorAll('#explorer circle')]"
            ".map(dot => dot.cx.baseVal.value)"
        )
        assert np.corrcoef(across, table.lon)[0, 1] == pytest.approx(1)
        browser.find_element("xpath", "//*[@id='maps']//option[text()='gain']").click()
        dots = browser.execute_script(
            "return [...document.querySelectorAll('#maps circle')]"
            ".map(dot => [dot.textContent, dot.style.fill])"
        )
        assert [text for text, _ in dots] == [f"{b}: gain {g:.3g}" for b, g in table.gain.items()]
        greens = [int(colour.split(",")[1]) for _, colour in dots]  # rises along the colour scale
        assert stats.spearmanr(greens, table.gain).statistic > 0.9
        for expected in (table.gain.min(), table.gain.max()):
            browser.find_element("xpath", "//button[text()='gain']").click()
            assert table.gain[browser.find_element("css selector", "td.id").text] == expected
        browser.find_element("css selector", "#filter input").send_keys("0996")
        shown = browser.find_elements("css selector", "tr:not([hidden]) td.id")
        assert [cell.text for cell in shown] == ["00000996"]


def test_a_thousand_basins(thousand):
    study, path, page = thousand
    assert path.stat().st_size < 3e6
    assert all(basin_id in page.text for basin_id in study.table.index)
    assert "Mean lag (days) against slope" in page.values("img", "alt")
    assert "map" in page.values("h2", "id")
    table = study.table.dropna(subset="gain")
    rho = stats.spearmanr(table.slope, table.overall_mean_lag).statistic
    assert f"Mean lag (days) against slope. ρ = {rho:+.2f} (" in page.text
    assert not any("against lat" in title for title in page.values("img", "alt"))


def test_more_fits_than_one_chunk_holds_are_saved_whole(thousand, tmp_path):
    dataset = thousand[0].to_dataset()
    texts = {basin: "é" * (1 + i % 70) for i, basin in enumerate(dataset.basin.values) if i % 6 < 5}
    swr.Study(dataset, texts).save(tmp_path / "study.nc")
    assert swr.load_study(tmp_path)._fits == texts


def test_hourly_and_daily_basins_are_drawn_in_days():
    hourly = basin(0).assign_coords(time=pd.date_range("2001", periods=500, freq="h"))
    study = run({"daily": basin(0), "hourly": hourly})
    view = study._overview()
    dots = figures.paths(view).axes[0].collections[0].get_offsets()
    np.testing.assert_allclose(dots[:, 0], [3, 3 / 24], rtol=0.02)
    assert study.to_dataset().lag.units == "step" and "differ in time step" in str(study)


def test_the_row_of_a_basin_is_half_arrived_at_its_lag():
    view = run({"slow": basin(4), "fast": basin(0)})._overview()
    mesh = figures.arrivals(view).axes[0].collections[0]
    edges = mesh.get_coordinates()[0, :, 0]
    halves = [edges[np.argmax(row > 0.5)] for row in mesh.get_array()]
    assert halves == pytest.approx([3, 7], abs=0.15)


def test_no_basin_was_fitted(tmp_path):
    page = Page(quietly(run, cube(), train_end="1990"), tmp_path / "report.html")
    assert "0 fitted, 3 failed" in page.text and page.text.count("leaves nothing") == 3


def test_the_report_explains_every_finding_of_the_checklist():
    source = "".join(p.read_text("utf-8") for p in Path(findings.__file__).parent.glob("*.py"))
    assert set(re.findall(r'Finding\(\s*"(\w+)"', source)) == set(study_report._FINDINGS)
