"""The curvature of the likelihood at the estimates: standard errors, and what has none."""

from __future__ import annotations

import numpy as np

from swrframe._support.arrays import Flags, Floats
from swrframe.estimation.regression import Regression
from swrframe.estimation.solution import Solution
from swrframe.estimation.uncertainty.quantities import Estimates, Quantities, quantities

ON_BOUND = 1e-6
_STEP = 1e-6


class Information:
    """The likelihood around a solution, over its point, then each β, then any intercept.

    Each window's support is held fixed, since the likelihood jumps where it changes.
    """

    def __init__(self, regression: Regression, solution: Solution) -> None:
        self._regression = regression
        self._shapes, point = regression.locate(solution)
        self._support = solution.weights > 0
        self._size, self._betas = len(point), solution.betas
        self._latest: tuple[bytes, Floats] | None = None
        intercept = [solution.intercept] * regression.training.intercept
        self._centre = np.concatenate([point, self._betas.ravel(), intercept])

        # Each coordinate's natural size: the width of its bounds, or the size of the flow.
        scales = (self._shapes.scale, regression.input_scale)
        self.parameters = [parameter for scale in scales for parameter in scale.parameters]
        parts = np.split(point, [self._shapes.size])
        slopes = np.concatenate([s.slopes(s.values(p)) for s, p in zip(scales, parts, strict=True)])
        widths = [
            1.0 if p.log else (p.upper - p.lower) / s
            for p, s in zip(self.parameters, slopes, strict=True)
        ]
        flow = np.sqrt(np.nanmean(regression.training.flow**2))
        channels = np.sqrt(np.mean(regression.channels(parts[1]) ** 2, axis=1))
        sizes = np.tile(flow / np.maximum(channels, 1e-6 * channels.max()), len(self._betas))
        self._sizes = np.concatenate([widths, 10 * sizes, [10 * flow] * len(intercept)])

        self.on_bound = np.zeros(len(self._centre), dtype=bool)
        self.on_bound[: self._size] = np.minimum(point, 1 - point) < ON_BOUND
        self.on_bound[self._size :][: self._betas.size] = self._betas.ravel() == 0
        self._steps = np.where(np.arange(len(self._centre)) < self._size, 1.0, self._sizes) * _STEP
        self._steps[: self._size] *= np.where(point < 0.5, 1, -1)
        self._moved = self._centre + np.vstack([np.zeros_like(self._steps), np.diag(self._steps)])

        residuals = np.array([self._residuals(z) for z in self._moved])
        jacobian = (residuals[1:] - residuals[0]) / self._steps[:, None]
        self._floor = 1e-16 * flow**2  # of the variance, so that exact data has a curvature too
        self._expected = jacobian @ jacobian.T / (np.mean(residuals[0] ** 2) + self._floor)

    def unidentified(self) -> Flags:
        """Which shape and input parameters the data cannot pin down.

        Those are the ones whose standard error spans much of their range, and all those of a window
        that lies on too few lags to tell its parameters apart.
        """
        covariance = self.expected_covariance()
        loose: Flags = (np.sqrt(np.diag(covariance)) > 0.3 * self._sizes)[: self._size]
        weights = self._shapes.weights(self._centre[None], self._support)[0]
        for columns, row, betas in zip(self._shapes.columns, weights, self._betas, strict=True):
            loose[columns] |= too_narrow(row, len(columns)) or not betas.any()
        return loose

    def expected_covariance(self) -> Floats:
        """From the Gauss-Newton curvature, which exists on a bound too."""
        return self._inverse(self._expected, np.ones(len(self._centre), dtype=bool))

    def observed_covariance(self) -> Floats:
        """The paper's: the inverse Hessian of −ln L, with what is on a bound held there."""
        import numdifftools

        point = self._centre[: self._size]
        free = ~self.on_bound & (np.diag(self._expected) > 0)
        steps = 0.1 / np.sqrt(np.diag(self._expected) + 1e-300)  # a tenth of a standard error
        room = np.minimum(1e-3, 0.4 * np.minimum(point, 1 - point))
        steps[: self._size] = np.minimum(steps[: self._size], room)

        def negative_log_likelihood(offset: Floats) -> float:
            z = self._centre.copy()
            z[free] += offset * steps[free]
            variance = np.mean(self._residuals(z) ** 2) + self._floor
            return float(self._regression.rows / 2 * np.log(variance / self._floor * 1e-16))

        hessian = np.zeros_like(self._expected)
        if free.any():
            scaled = numdifftools.Hessian(negative_log_likelihood, step=1.0)(np.zeros(free.sum()))
            hessian[np.ix_(free, free)] = scaled / np.outer(steps[free], steps[free])
        return self._inverse(hessian, free)

    def propagate(self, covariance: Floats) -> tuple[Quantities, Floats, Floats]:
        """The quantities, their errors and the responses' errors, by the delta method."""
        moved, betas = self._moved, self._betas
        estimates = Estimates(
            moved[:, : self._size],
            moved[:, self._size : self._size + betas.size].reshape(-1, *betas.shape),
            moved[:, -1],
        )
        weights = self._shapes.weights(estimates.points, self._support)
        found = quantities(self._regression, self._shapes, estimates, weights)
        errors = []
        for values in (found.values, found.responses.reshape(len(moved), -1)):
            slopes = (values[1:] - values[0]) / self._steps[:, None]
            errors.append(np.sqrt(np.maximum(np.sum(covariance @ slopes * slopes, axis=0), 0.0)))
        at_centre = Quantities(found.names, found.values[0], found.responses[0])
        return at_centre, errors[0], errors[1].reshape(at_centre.responses.shape)

    def _inverse(self, curvature: Floats, free: Flags) -> Floats:
        """A flat direction gets the width of the bounds instead of an infinite error."""
        sizes = np.outer(self._sizes[free], self._sizes[free])
        values, vectors = np.linalg.eigh(curvature[np.ix_(free, free)] * sizes)
        covariance: Floats = np.zeros_like(curvature)
        covariance[np.ix_(free, free)] = vectors / np.maximum(np.abs(values), 1) @ vectors.T * sizes
        return covariance

    def _residuals(self, z: Floats) -> Floats:
        regression, shapes = self._regression, self._shapes
        input_point = z[shapes.size : self._size]
        if self._latest is None or self._latest[0] != input_point.tobytes():
            self._latest = (input_point.tobytes(), regression.whitened(input_point))
        betas = z[self._size : self._size + self._betas.size].reshape(self._betas.shape)
        reach = np.flatnonzero(self._support.any(axis=0))[-1]
        responses = betas.T @ shapes.weights(z[None], self._support)[0, :, : reach + 1]
        level = z[-1] * regression.level if regression.training.intercept else 0.0
        residuals: Floats = regression.target - level
        for channel, response in zip(self._latest[1], responses, strict=True):
            residuals -= np.convolve(channel, response)[: len(residuals)]
        return residuals[regression.used]


def too_narrow(weights: Floats, parameters: int) -> bool:
    """Weights on p lags have p − 1 degrees of freedom, too few to fix p parameters."""
    return bool(np.sort(weights)[-parameters:].sum() > 0.99)
