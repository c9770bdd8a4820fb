"""Building tables, and comparing what was read with what was meant."""

import numpy as np
import pandas as pd

NAN = np.nan


def table(header, *columns, delimiter=","):
    rows = (delimiter.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]) + "\n"


def stamps(start, count, step="D", form=None):
    form = form or ("%Y-%m-%d" if step in ("D", "MS") and len(start) == 10 else "%Y-%m-%d %H:%M")
    return list(pd.date_range(start, periods=count, freq=step).strftime(form))


def check(data, start=None, step="D", **series):
    if start is not None:
        expected = pd.date_range(start, periods=data.sizes["time"], freq=step)
        np.testing.assert_array_equal(data.time, expected)
    for role, values in series.items():
        assert data[role].dtype == np.float64
        assert data[role].shape == np.shape(values)
        np.testing.assert_allclose(data[role], values, rtol=1e-9)
