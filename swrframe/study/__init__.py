"""One model over many basins.

A source becomes a reader for each basin (`sources`). A worker reads and fits one (`basin`), in a
local process (`local`), an executor (`executors`) or a Dask cluster (`cluster`). The caller saves
each outcome as it arrives (`checkpoint`) and gathers them all into a `Study` (`assembly`).
"""

from swrframe.study.run import fit_basins
from swrframe.study.study import Study, load_study

__all__ = ["Study", "fit_basins", "load_study"]
