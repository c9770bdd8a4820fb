"""Starting points: dictionary shapes scored in closed form, given the windows already found."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from swrframe.arrays import Floats, Integers
from swrframe.estimation.dictionary import dictionary
from swrframe.estimation.moment_objective import MomentObjective
from swrframe.estimation.moments import Moments
from swrframe.estimation.polish import polish, ranked
from swrframe.estimation.shapes import Shapes

_ROUGH = 0.02
_SAME_SHAPE = 0.85
_SWEEPS = 4
_PAIRS_PER_SWEEP = 6
CFG = dict(first=4, add=4, pair=4, parents=2, re1=2, re2=3)


class Screen:
    """Finds starting points for any number of windows on one set of moments."""

    def __init__(self, moments: Moments, nonnegative: bool) -> None:
        self._xx, self._xy, self._nonnegative = moments.xx[0], moments.xy[0], nonnegative
        self._max_lag = len(self._xy) - 1
        self._spread: dict[int, Floats] = {}
        self._mutual: dict[tuple[int, int], Floats] = {}
        self._dictionaries = {}

    def starts(self, objective: MomentObjective, fewer: Floats | None, known: Floats) -> Floats:
        """Distinct local optima, roughly polished, best first.

        `fewer` holds the best points with one window less, and `known` any points worth keeping.
        """
        shapes = objective.shapes
        last = shapes.count - 1
        self._family = [shapes.kernels.index(kernel) for kernel in shapes.kernels]
        self._dictionaries = {
            i: dictionary(shapes.kernels[i], self._max_lag) for i in set(self._family)
        }
        points = [known]
        if fewer is None:
            points.append(self._replace(shapes, np.zeros(shapes.size), [0], CFG["first"]))
        else:
            padded = np.pad(fewer[: CFG["parents"]], ((0, 0), (0, shapes.size - fewer.shape[1])))
            points += [self._replace(shapes, point, [last], CFG["add"]) for point in padded]
            points += [
                self._replace(shapes, padded[0], [i, last], CFG["pair"]) for i in range(last)
            ]
        found, values = ranked(*polish(objective, np.vstack(points), tolerance=_ROUGH, race=True))
        for _ in range(_SWEEPS if last else 0):
            best = values[0]
            again = polish(
                objective, self._sweep(shapes, found[0]), tolerance=_ROUGH, race=True, to_beat=best
            )
            found, values = ranked(np.vstack([found, again[0]]), np.concatenate([values, again[1]]))
            if values[0] > best - 0.5:
                break
        return found, values

    def _sweep(self, shapes: Shapes, point: Floats) -> Floats:
        """Replacements for each window, and for pairs of windows, given the others."""
        windows = range(shapes.count)
        points = [
            self._replace(shapes, point, [window], CFG["re1"], unlike=True) for window in windows
        ]
        if shapes.count > 2:
            centres = shapes.weights(point[None], cut=False)[0] @ np.arange(self._max_lag + 1)
            rank = np.argsort(np.argsort(centres))
            pairs = sorted(combinations(windows, 2), key=lambda p: abs(rank[p[0]] - rank[p[1]]))
            points += [
                self._replace(shapes, point, p, CFG["re2"], unlike=True)
                for p in pairs[:_PAIRS_PER_SWEEP]
            ]
        return np.vstack(points)

    def _replace(
        self,
        shapes: Shapes,
        point: Floats,
        windows: Sequence[int],
        count: int,
        unlike: bool = False,
    ) -> Floats:
        """`point` with one or two windows replaced by the best distinct dictionary shapes."""
        weights = shapes.weights(point[None], cut=False)[0]
        families = [self._family[window] for window in windows]
        gains, choices = self._score(np.delete(weights, windows, axis=0), families)
        roots = [self._dictionaries[family].roots for family in families]
        present = np.sqrt(np.maximum(weights[list(windows)], 0.0))
        if unlike:
            gains[_resembling(roots, choices, present)] = -np.inf
        points = np.tile(point, (count, 1))
        for row in points:
            best = choices[:, np.argmax(np.float32(gains))]
            for window, family, index in zip(windows, families, best, strict=True):
                row[shapes.columns[window]] = self._dictionaries[family].points[index]
            picked = np.array([root[index] for root, index in zip(roots, best, strict=True)])
            gains[_resembling(roots, choices, picked)] = -np.inf
        return points

    def _score(self, fixed: Floats, families: list[int]) -> tuple[Floats, Integers]:
        """The fall in RSS from adding each shape, or each shape with its best partner."""
        gram = fixed @ self._xx @ fixed.T
        inverse = np.linalg.pinv(gram, rcond=1e-10, hermitian=True)
        beta = inverse @ (fixed @ self._xy)
        # Each shape after the fixed windows are projected out: its length, its product with the
        # residuals per unit length, and what a unit of it takes from the fixed windows' β.
        overlaps, lengths, scores, shifts = [], [], [], []
        for family in families:
            weights, spread = self._dictionaries[family].weights, self._spread_of(family)
            overlap = spread @ fixed.T
            shift = overlap @ inverse
            whole = np.einsum("dl,dl->d", spread, weights)
            length = np.sqrt(
                np.maximum(whole - np.einsum("df,df->d", shift, overlap), 1e-9 * whole) + 1e-300
            )
            overlaps.append(overlap / length[:, None])
            shifts.append(shift / length[:, None])
            lengths.append(length)
            scores.append((weights @ self._xy - overlap @ beta) / length)
        every = np.arange(len(scores[0]))
        if len(families) == 1:
            choices, amounts = every[None], scores
        else:
            rho = (
                self._mutual_of(*families) / lengths[0][:, None] / lengths[1]
                - shifts[0] @ overlaps[1].T
            )
            room = np.maximum(1 - rho * rho, 1e-6)
            extra = scores[1] - rho * scores[0][:, None]
            second = extra / room
            added = extra * second
            if self._nonnegative:
                added *= (second > 0) & (scores[0][:, None] > rho * second)
            partner = np.argmax(added, axis=1)
            choices = np.array([every, partner])
            amounts = [scores[0] - (rho * second)[every, partner], second[every, partner]]
        gains = sum(a * s[c] for a, s, c in zip(amounts, scores, choices, strict=True))
        gains = gains / max(np.abs(gains).max(), 1e-300)
        if self._nonnegative:
            left = beta - sum(
                a[:, None] * s[c] for a, s, c in zip(amounts, shifts, choices, strict=True)
            )
            gains -= 2 * ((left < np.minimum(beta, 0) - 1e-9 * np.abs(beta)).any(axis=1))
            gains[np.min(amounts, axis=0) <= 0] = -4
        return gains, choices

    def _spread_of(self, family: int) -> Floats:
        if family not in self._spread:
            self._spread[family] = self._dictionaries[family].weights @ self._xx
        return self._spread[family]

    def _mutual_of(self, first: int, second: int) -> Floats:
        if (first, second) not in self._mutual:
            weights = self._dictionaries[second].weights
            self._mutual[first, second] = self._spread_of(first) @ weights.T
        return self._mutual[first, second]


def _resembling(roots: list[Floats], choices: Integers, picked: Floats) -> Floats:
    """Which choices have the same shapes as the picked ones, in either order."""
    alike = [(root @ picked.T > _SAME_SHAPE)[c] for root, c in zip(roots, choices, strict=True)]
    if len(alike) == 1:
        return alike[0][:, 0]
    return (alike[0] & alike[1][:, ::-1]).any(axis=1)
