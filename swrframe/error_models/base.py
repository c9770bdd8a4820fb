"""The error model interface: estimate from residuals, and whiten series."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from swrframe._support.arrays import Floats
from swrframe.components.base import Component


class ErrorModel(Component):
    """How errors depend on earlier errors. Define `coefficients`, `estimate` and `whiten`.

    An error model has two states: as the user asks for it, with coefficients still to be estimated,
    and as `estimate` returns it, with the coefficients among its settings.
    """

    group: ClassVar[str] = "error_models"

    @property
    @abstractmethod
    def coefficients(self) -> dict[str, float] | None:
        """The coefficients by name, or None while they are still to be estimated."""

    @abstractmethod
    def estimate(self, residuals: Floats) -> ErrorModel:
        """A copy with coefficients estimated from residuals, which are NaN on unused rows."""

    @abstractmethod
    def whiten(self, series: Floats) -> Floats:
        """Apply the filter that turns these errors into white noise.

        The filter is linear, causal and the same at all times, and gives the present value a weight
        of 1. Values before the start count as 0. A result that needs a NaN is NaN.
        """

    def revise(self, current: ErrorModel | None, residuals: Floats) -> ErrorModel | None:
        """The errors to refit with, or None to keep the fit that left these residuals.

        `current` is what that fit assumed: None at first, for independent errors. By default the
        coefficients are estimated once, as in Cochrane and Orcutt's two steps.
        """
        return self.estimate(residuals) if current is None else None
