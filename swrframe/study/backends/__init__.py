"""Where the basins of a study are fitted: local processes, an executor or a Dask cluster."""
