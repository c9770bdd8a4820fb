"""The demo's made-up catchment, whose flow paths are known."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from swrframe.fit import Fit
from swrframe.metrics import overlap
from swrframe.results.display import Section, number
from swrframe.simulation import simulate

_TRUTH = Fit.from_windows(beta=[0.3, 0.25, 0.15], delta=[1.5, 8, 35], sigma=[0.8, 3, 10], step="1D")
_PHI = 0.5


def catchment() -> xr.Dataset:
    """Thirty years of seeded showers, passed through three windows, with AR(1) noise."""
    rng = np.random.default_rng(0)
    time = pd.date_range("1990-10-01", "2020-09-30", name="time")
    wet = rng.random(len(time)) < 0.4 + 0.2 * np.cos(2 * np.pi * time.dayofyear / 365.25)
    rain = xr.DataArray(wet * rng.gamma(0.8, 10, len(time)), [time], attrs={"units": "mm"})
    flow = simulate(_TRUTH, rain, noise=0.3, phi=[_PHI], seed=1).assign_attrs(units="mm")
    attrs = {
        "title": "Synthetic catchment",
        "credit": "Simulated from known windows; no real river.",
    }
    return xr.Dataset({"rain": rain, "flow": flow}, attrs=attrs)


def truth_document(fit: Fit) -> dict[str, Any]:
    """The truth, for a script."""
    windows = _TRUTH.windows.reset_index().to_dict("records")
    return {"windows": windows, "phi": [_PHI], "overlap": overlap(fit, _TRUTH)}


def truth_section(fit: Fit) -> Section:
    """The truth beside the estimates."""
    headings = {"beta": "β", "delta": "δ", "sigma": "σ"}
    if "delta" not in fit.windows:  # another kernel than the truth's
        headings = {"beta": "β", "mean_lag": "mean lag", "spread": "spread"}
    names = list(headings)
    true, fitted = _TRUTH.windows[names], fit.windows[names].reindex(_TRUTH.windows.index)
    rows = [
        [
            str(window),
            *(number(table.at[window, name]) for name in names for table in (true, fitted)),
        ]
        for window in true.index
    ]
    header = [
        "path",
        *(f"{kind} {symbol}" for symbol in headings.values() for kind in ("true", "fitted")),
    ]
    note = f"The true φ is {_PHI}. The responses overlap by {overlap(fit, _TRUTH):.1%}."
    return Section("The truth beside the estimates", header, rows, notes=[note])
