"""The table of series that `fit --out` and `predict` write."""

import pandas as pd
import xarray as xr

from swrframe.fit import Fit


def series_table(fit: Fit, data: xr.Dataset) -> pd.DataFrame:
    """Time, rain, any observed flow, the prediction with its 90% interval, and each path."""
    record = fit._fitted.record(data)
    columns = {"time": record.times}
    columns |= {name: record.series[name] for name in ("rain", "flow") if name in record.series}
    if fit.n_observations:
        limits = fit.prediction_intervals(record)
        columns |= {name: limits[name].values for name in ("predicted", "lower", "upper")}
    else:  # a model made by hand knows nothing of its errors
        columns["predicted"] = fit.predict(record).values
    columns |= {f"path_{i}": path for i, path in enumerate(fit.contributions(record).values, 1)}
    return pd.DataFrame(columns)
