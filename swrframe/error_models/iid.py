"""Independent errors."""

from swrframe.error_models.base import ErrorModel


class IID(ErrorModel):
    """Independent errors of one variance: plain least squares."""

    phi: tuple[float, ...] = ()
