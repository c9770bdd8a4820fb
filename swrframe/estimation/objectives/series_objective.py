"""The objective by FFT convolution, for several channels or ones that change with parameters."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from swrframe._support.arrays import Floats, Integers
from swrframe.estimation.objectives.base import (
    Linear,
    Local,
    Objective,
    expansion,
    least_squares,
    misfit,
)
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.training import Resampling, Training

_DIFFERENCE = 1e-6


class _Rows(NamedTuple):
    """The rows of one case, with the square root of how often each is taken."""

    taken: Integers
    root: Floats


class SeriesObjective(Objective):
    """Builds the regressors κ ∗ channel anew at each point.

    `channels` maps the input model's part of a point to whitened channels (channel, time).
    """

    def __init__(
        self,
        training: Training,
        target: Floats,
        channels: Callable[[Floats], Floats],
        shapes: Shapes,
        cut: bool,
        resampling: Resampling | None = None,
    ) -> None:
        self._training, self._target, self._channels = training, target, channels
        self._shapes, self._cut, self._resampling = shapes, cut, resampling
        # The convolution wraps around only into the first max_lag rows, which are never used.
        self._length = fft.next_fast_len(len(target), real=True)
        self._used = training.max_lag + np.flatnonzero(np.isfinite(target[training.max_lag :]))
        self._latest: tuple[bytes, Floats] | None = None
        self._latest_slopes: list[Floats] = []

    def solve(self, points: Floats, cases: Integers | None = None) -> Linear:
        """Solve for β at each point."""
        results = []
        for i, point in enumerate(points):
            rows = self._rows(None if cases is None else cases[i])
            windows = fft.rfft(self._shapes.weights(point[None], self._cut)[0], self._length)
            regressors, means = self._regressors(windows, self._spectra(point), rows)
            target, mean = self._on_rows(self._target[None], rows)
            beta, rss = self._regress(regressors, target[0])
            value = rows.root @ rows.root / 2 * np.log(rss / (target[0] @ target[0]))
            results.append((value, rss, beta.reshape(len(windows), -1), mean[0] - means @ beta))
        return Linear(*(np.array(column) for column in zip(*results, strict=True)))

    def linearize(self, points: Floats, cases: Integers | None = None) -> Local:
        """Expand the objective around each point."""
        results = [
            self._linearize(point, self._rows(None if cases is None else cases[i]))
            for i, point in enumerate(points)
        ]
        return Local(*(np.concatenate(column) for column in zip(*results, strict=True)))

    def filtered(self, point: Floats, beta: Floats) -> Floats:
        """The sum of the windows' flows for β (window, channel), valid from row max_lag on."""
        responses = beta.T @ self._shapes.weights(point[None], self._cut)[0]
        spectrum = np.sum(fft.rfft(responses, self._length) * self._spectra(point), axis=0)
        flow: Floats = fft.irfft(spectrum, self._length)[: len(self._target)]
        return flow

    def _linearize(self, point: Floats, rows: _Rows) -> Local:
        shapes, spectra = self._shapes, self._spectra(point)
        basis = fft.rfft(shapes.basis(point[None], self._cut)[0], self._length)
        windows = basis[: shapes.count]
        regressors, _ = self._regressors(windows, spectra, rows)
        target = self._on_rows(self._target[None], rows)[0][0]
        beta, rss = self._regress(regressors, target)
        by_window = beta.reshape(shapes.count, -1)
        derivatives = list(basis[shapes.count :] * (by_window @ spectra)[shapes.owner])
        responses = by_window.T @ windows
        derivatives += [(responses * slope).sum(axis=0) for slope in self._slopes(point)]
        jacobian, _ = self._on_rows(fft.irfft(np.array(derivatives), self._length), rows)
        both = np.vstack([regressors, jacobian])
        slope = jacobian @ (target - beta @ regressors)
        sums = np.array([[rss], [target @ target], [rows.root @ rows.root]])
        return expansion((both @ both.T)[None], slope[None], beta[None] != 0, *sums)

    def _spectra(self, point: Floats) -> Floats:
        input_point = point[self._shapes.size :]
        if self._latest is None or self._latest[0] != input_point.tobytes():
            spectra = fft.rfft(self._channels(input_point), self._length)
            self._latest, self._latest_slopes = (input_point.tobytes(), spectra), []
        return self._latest[1]

    def _slopes(self, point: Floats) -> list[Floats]:
        """The spectra's derivatives by each input parameter; cases with one start share them."""
        spectra, input_point = self._spectra(point), point[self._shapes.size :]
        if not self._latest_slopes:
            for unit, value in zip(np.eye(len(input_point)), input_point, strict=True):
                step = _DIFFERENCE if value < 0.5 else -_DIFFERENCE
                moved = fft.rfft(self._channels(input_point + step * unit), self._length)
                self._latest_slopes.append((moved - spectra) * (1 / step))
        return self._latest_slopes

    def _regressors(self, windows: Floats, spectra: Floats, rows: _Rows) -> tuple[Floats, Floats]:
        products = (windows[:, None] * spectra).reshape(-1, spectra.shape[1])
        return self._on_rows(fft.irfft(products, self._length), rows)

    def _regress(self, regressors: Floats, target: Floats) -> tuple[Floats, float]:
        gram, cross = (regressors @ regressors.T)[None], (regressors @ target)[None]
        beta = least_squares(gram, cross, self._training.nonnegative)
        return beta[0], float(misfit(gram, cross, beta, np.array([target @ target]))[0])

    def _rows(self, case: int | None) -> _Rows:
        if case is None or self._resampling is None:
            return _Rows(self._used, np.ones(len(self._used)))
        edges, counts = self._resampling
        taken = counts[case, np.searchsorted(edges, self._used, side="right") - 1]
        return _Rows(self._used[taken > 0], np.sqrt(taken[taken > 0]))

    def _on_rows(self, series: Floats, rows: _Rows) -> tuple[Floats, Floats]:
        """Weighted series with the intercept projected out, and the means that this took away."""
        picked = series.take(rows.taken, axis=1)
        means = np.zeros(len(series))
        if self._training.intercept:
            means = np.average(picked, axis=1, weights=rows.root**2)
            picked -= means[:, None]
        picked *= rows.root
        return picked, means
