import runpy
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.image import imread

import swrframe as swr
from tests.plot import cases

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", swr.plot.__all__)
def test_without_ax_a_labelled_figure_is_made_and_no_setting_changes(name):
    fit, data = cases.with_inputs()
    pyplot.switch_backend("agg")
    before = matplotlib.rcParams.copy()
    arguments = [fit] if name in ("windows", "responses", "channels", "candidates") else [fit, data]
    ax = getattr(swr.plot, name)(*arguments)
    try:
        assert ax.figure is pyplot.gcf()
        assert ax.has_data()
        assert ax.get_ylabel()
        assert matplotlib.rcParams == before
    finally:
        pyplot.close(ax.figure)


def test_the_example_makes_every_image_of_the_manual(tmp_path):
    runpy.run_path(str(ROOT / "examples" / "make_figures.py"))["main"](tmp_path, replicates=20)
    made = sorted(tmp_path.iterdir())
    assert made
    for path in made:
        assert imread(path).shape[:2] == imread(ROOT / "docs" / "images" / path.name).shape[:2]
        assert imread(path).std() > 0.05
