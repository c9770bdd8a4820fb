"""The contract of an error model."""

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.components.base import resolve
from swrframe.error_models.base import ErrorModel, has_scale
from swrframe.estimation.uncertainty.noise import autoregressive
from swrframe.model import Model
from swrframe.testing.rules import require, rule, well_behaved
from swrframe.testing.trial import check_fit, identical

_LENGTH, _GAP = 3000, 1000  # the made-up residuals, and the row at which they have a gap
_PHI = (0.6,)
_MOST_REVISIONS = 50  # half of what a fit allows before it gives up


def check_error_model(errors: str | ErrorModel | type[ErrorModel]) -> None:
    """Check that an error model has a sound scale, and a linear filter that allows for gaps.

    Parameters
    ----------
    errors
        A registered name, a chain of names such as "log+ar", a class or an instance.

    Raises
    ------
    AssertionError
        Naming the first rule that is broken, and the case.

    Examples
    --------
    >>> check_error_model("ar")
    """
    if isinstance(errors, str) and "+" in errors:
        errors = Model(errors=errors)._errors()
    errors = resolve(ErrorModel, errors)
    residuals = autoregressive(_PHI, (_LENGTH,), np.random.default_rng(0))
    residuals[:100] = residuals[_GAP : _GAP + 3] = np.nan
    residuals.flags.writeable = False
    with well_behaved(errors):
        asked_for, errors = errors, _with_checked_scale(errors)
        with rule(errors, "estimate", "it gives finite coefficients from residuals with gaps"):
            given = errors.coefficients is not None
            ready = errors if given else errors.estimate(residuals)
            require(isinstance(ready, ErrorModel), f"it returned {ready!r}")
            fitted = ready.coefficients
            require(
                fitted is not None and np.isfinite([*fitted.values()]).all(), f"they are {fitted}"
            )
        _check_filter(errors, ready)
        if not given:
            with rule(errors, "whitening", "its own estimate does not make the residuals larger"):
                ratio = np.nanvar(ready.whiten(residuals.copy())) / np.nanvar(residuals)
                require(ratio < 1.05, f"their variance grew {ratio:.2f} times; check the signs")
            _check_revisions(errors, residuals)
        check_fit(errors, Model(errors=asked_for, windows=1), phi=_PHI)


def _with_checked_scale(errors: ErrorModel) -> ErrorModel:
    """The error model after `prepare`, on a river that runs dry and has a gap in its record."""
    flow = np.append(0.0, np.geomspace(1e-3, 300, 200))
    gapped = np.insert(flow, 100, np.nan)
    with rule(errors, "prepare", "it returns an error model, from a flow with gaps"):
        ready = errors.prepare(gapped.copy())
        require(isinstance(ready, ErrorModel), f"it returned {ready!r}")
    if not has_scale(ready):
        return ready
    statement = "it is a finite, rising function of each flow alone, from a flow of 0 on"
    with rule(errors, "transform", statement), np.errstate(all="ignore"):
        passed = flow.copy()
        scaled = np.array(ready.transform(passed))
        require(scaled.shape == flow.shape, f"{len(flow)} flows gave the shape {scaled.shape}")
        require(identical(passed, flow), "it wrote into its argument")
        finite, rising = np.isfinite(scaled), np.diff(scaled) > 0
        require(finite.all(), f"it is not finite at {flow[finite.argmin()]:g}")
        require(rising.all(), f"it does not rise after {flow[rising.argmin()]:g}")
        alone = np.allclose(ready.transform(flow[50:150].copy()), scaled[50:150])
        require(alone, "a value depends on the other flows; learn from them in `prepare`")
        around_gap = np.asarray(ready.transform(gapped.copy()))
        kept = np.isnan(around_gap[100]) and np.allclose(np.delete(around_gap, 100), scaled)
        require(kept, "a missing flow does not stay missing, or spoils the others")
    statement = "`transform_slope` is the derivative of `transform`, as the likelihood assumes"
    with rule(errors, "transform slope", statement), np.errstate(all="ignore"):
        slopes, step = np.asarray(ready.transform_slope(flow.copy())), 1e-5 * flow
        usable = np.isfinite(slopes) & (slopes > 0)
        require(usable.all(), f"it is not finite and positive at {flow[usable.argmin()]:g}")
        rise = ready.transform(flow + step) - ready.transform(flow - step)
        wrong = ~np.isclose(2 * step * slopes, rise, rtol=0.01, atol=0)
        # A flow or two may fall on a joint between two formulas.
        require(wrong.sum() <= 2, f"it is {slopes[wrong.argmax()]:g} at {flow[wrong.argmax()]:g}")
    return ready


def _check_filter(errors: ErrorModel, ready: ErrorModel) -> None:
    series = np.random.default_rng(1).normal(size=_LENGTH)
    with rule(errors, "series", "`whiten` returns an equally long series, and spares its input"):
        passed = series.copy()
        whitened = np.asarray(ready.whiten(passed))
        require(whitened.shape == series.shape, f"{_LENGTH} values gave {whitened.shape}")
        require(identical(passed, series), "it wrote into its argument")
        require(
            np.isfinite(whitened).all(), "a series without gaps gave values that are not finite"
        )
    with rule(errors, "causality", "a value depends on no later one"):
        early = ready.whiten(series[:_GAP].copy())
        require(np.allclose(early, whitened[:_GAP]), "cutting off the end changed the start")
    with rule(errors, "linearity", "the filter is linear, and the same at all times"):
        response = ready.whiten(np.eye(1, _LENGTH)[0])
        convolved = np.convolve(series, response)[:_LENGTH]
        require(np.allclose(whitened, convolved), "it is no convolution with its impulse response")
    with rule(errors, "scale", "the present value has a weight of 1, as the likelihood assumes"):
        require(np.isclose(response[0], 1), f"its weight is {response[0]:g}")
    with rule(errors, "gaps", "a result is NaN if it needs a missing value, and resumes after it"):
        series[_GAP] = np.nan
        gapped = np.asarray(ready.whiten(series))
        kept = np.isfinite(gapped)
        same = not kept[_GAP] and np.allclose(gapped[kept], whitened[kept], rtol=0, atol=1e-3)
        require(same, "it made up a value, or closed time up around the gap")
        require(kept[:_GAP].all() and kept[-_GAP:].all(), "one gap took 1,000 rows or more")


def _check_revisions(errors: ErrorModel, residuals: Floats) -> None:
    with rule(errors, "revision", "`revise` comes to None when the residuals stay the same"):
        current = None
        for _ in range(_MOST_REVISIONS):
            if (current := errors.revise(current, residuals)) is None:
                return
        require(False, f"it still asks for a refit after {_MOST_REVISIONS}")
