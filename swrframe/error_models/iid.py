"""Independent errors."""

from swrframe._support.arrays import Floats
from swrframe.error_models.base import ErrorModel


class IID(ErrorModel):
    """Independent errors of one variance: plain least squares."""

    phi: tuple[float, ...] = ()

    @property
    def coefficients(self) -> dict[str, float]:
        """There are none."""
        return {}

    def estimate(self, residuals: Floats) -> ErrorModel:
        """Nothing needs estimating."""
        return self

    def whiten(self, series: Floats) -> Floats:
        """The series as it is."""
        return series
