"""The contract of an error model."""

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.components.base import resolve
from swrframe.error_models.base import ErrorModel
from swrframe.estimation.uncertainty.noise import autoregressive
from swrframe.model import Model
from swrframe.testing.rules import require, rule, well_behaved
from swrframe.testing.trial import check_fit, identical

_LENGTH, _GAP = 3000, 1000
_PHI = (0.6,)
_MOST_REVISIONS = 50


def check_error_model(errors: str | ErrorModel | type[ErrorModel]) -> None:
    """Check that an error model estimates itself around gaps, and whitens by a linear filter.

    Parameters
    ----------
    errors
        A registered name, a class or an instance.

    Raises
    ------
    AssertionError
        Naming the first rule that is broken, and the case.

    Examples
    --------
    >>> check_error_model("ar")
    """
    errors = resolve(ErrorModel, errors)
    residuals = autoregressive(_PHI, (_LENGTH,), np.random.default_rng(0))
    residuals[:100] = residuals[_GAP : _GAP + 3] = np.nan
    residuals.flags.writeable = False
    with well_behaved(errors):
        with rule(errors, "estimate", "it gives finite coefficients from residuals with gaps"):
            given = errors.coefficients is not None
            ready = errors if given else errors.estimate(residuals)
            require(isinstance(ready, ErrorModel), f"it returned {ready!r}")
            found = ready.coefficients
            require(found is not None and np.isfinite([*found.values()]).all(), f"they are {found}")
        _check_filter(errors, ready)
        if not given:
            with rule(errors, "whitening", "its own estimate does not make the residuals larger"):
                ratio = np.nanvar(ready.whiten(residuals.copy())) / np.nanvar(residuals)
                require(ratio < 1.05, f"their variance grew {ratio:.2f} times; check the signs")
            _check_revisions(errors, residuals)
        check_fit(errors, Model(errors=errors, windows=1), phi=_PHI)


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
