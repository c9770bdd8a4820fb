"""Where a study's records come from: anything that holds many basins becomes a reader for each."""

from swrframe.study.sources.opening import Attributes, Basins, Source, open_basins

__all__ = ["Attributes", "Basins", "Source", "open_basins"]
