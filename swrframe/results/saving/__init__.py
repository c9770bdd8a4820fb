"""The saved form of a fit: versioned JSON. Loading never imports anything that a file names."""

from swrframe.results.saving.fits import FORMAT_VERSION, from_json, read_json, to_json
from swrframe.results.saving.parts import Extra

__all__ = ["FORMAT_VERSION", "Extra", "from_json", "read_json", "to_json"]
