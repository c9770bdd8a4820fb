"""Remake the images of the manual: python examples/make_figures.py [FOLDER]

The record is that of the Fulda, from the example data of spotpy (Houska et al. 2015).
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import swrframe as swr
from swrframe.cli.demo import sample

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def main(folder=IMAGES, replicates=500):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)

    def panels(layout, width, height, **options):
        figure = Figure((width, height), layout="constrained")
        return figure, list(figure.subplot_mosaic(layout, **options).values())

    def save(figure, name):
        figure.savefig(folder / f"{name}.png", dpi=110)

    # The first image shows the very fit that `make demo` prints.
    model, data, train_end = sample("fulda", "recommended")
    training = data.sel(time=slice(None, train_end))
    fit = model.fit(training)
    rain = swr.Model().fit(training)
    seasonal = swr.Model(inputs="seasonal").fit(training)

    figure, (left, right, bottom) = panels("AB;CC", 11, 6.6, width_ratios=[1, 1.3])
    swr.plot.windows(fit, ax=left)
    swr.plot.contributions(fit, data, start="1987-11", end="1988-06", ax=right)
    swr.plot.hydrograph(fit, data, start="1985", ax=bottom)
    skill = fit.score(data, start=data.time.values[training.sizes["time"]]).nse
    left.set_title("How fast rain reaches the Fulda", loc="left")
    right.set_title("One winter's flow, by path", loc="left")
    bottom.set_title(f"Flow from the weather alone: NSE {skill:.2f} on held-out years", loc="left")
    save(figure, "overview")

    uncertainty = rain.uncertainty(data, replicates=replicates)
    figure, (left, right) = panels("AB", 10, 3.6)
    swr.plot.windows(rain, uncertainty=uncertainty, ax=left)
    fits = {"paper": rain, "seasonal": seasonal, "recommended": fit}
    swr.plot.responses(fits, cumulative=True, ax=right)
    save(figure, "response")

    figure, (top, middle, bottom) = panels("A;B;C", 10, 6.4, height_ratios=[2, 1, 1], sharex=True)
    period = {"start": "1985-09", "end": "1987-08"}
    swr.plot.hydrograph(fit, data, level=0.9, ax=top, **period)
    swr.plot.state(fit, data, "snowpack", ax=middle, **period)
    swr.plot.state(fit, data, "soil moisture", ax=bottom, **period)
    save(figure, "stores")

    figure, (left, right) = panels("AB", 10, 3.6)
    swr.plot.gain(seasonal, data, ax=left)
    swr.plot.shares(fit, data, ax=right)
    save(figure, "seasons")

    figure, (first, second, third, fourth) = panels("AB;CD", 10, 6.6)
    swr.plot.flow_duration(rain, data, ax=first)
    swr.plot.autocorrelation(rain, data, ax=second)
    swr.plot.qq(rain, data, ax=third)
    swr.plot.candidates(rain, uncertainty=uncertainty, ax=fourth)
    save(figure, "checks")


if __name__ == "__main__":
    main(*sys.argv[1:2])
