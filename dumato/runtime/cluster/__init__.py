"""Running a search's jobs on a Dask cluster."""
