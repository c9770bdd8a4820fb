"""One model over many basins.

A source becomes a reader for each basin (`sources`). A worker reads and fits one (`basin`), in a
local process, an executor or a Dask cluster (`backends`). The caller saves each outcome as it
arrives (`storage`) and gathers them all into a `Study` (`assembly`). The figures that can be set
side by side (`comparable`) are then related to the basins' attributes (`relations`).
"""

from swrframe.study.run import fit_basins
from swrframe.study.study import Study, load_study

__all__ = ["Study", "fit_basins", "load_study"]
