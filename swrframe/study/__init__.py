"""One model over many basins.

A source becomes a reader for each basin (`sources`). A worker reads and fits one (`basin`) as the
`design` says, and gives its `measures` and their change between two `periods`. It may be a local
process, or belong to an executor or a Dask cluster (`backends`). The caller saves each outcome as
it arrives (`storage`) and gathers them all into a `Study` (`gathering`, `tables`). The figures that
can be set side by side (`comparable`) are then related to the basins' attributes (`relations`), and
the parameters teach what to expect of other basins (`regions`).
"""

from swrframe.study.regions.region import Region, load_region
from swrframe.study.run import fit_basins
from swrframe.study.study import Study, load_study

__all__ = ["Region", "Study", "fit_basins", "load_region", "load_study"]
