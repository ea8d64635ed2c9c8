"""Many problems at once: on local processes or a Dask cluster, into one resumable file."""
