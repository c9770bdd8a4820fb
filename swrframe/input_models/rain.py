"""The paper's input."""

from swrframe._support.arrays import Floats
from swrframe.input_models.base import Forcing, InputModel


class Rain(InputModel):
    """Rain as it fell: the paper's model."""

    def channels(self, forcing: Forcing) -> Floats:
        """The rain itself."""
        return forcing.rain
