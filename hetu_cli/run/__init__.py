"""Where the pipeline's tasks run: threads, processes or a Dask cluster."""
