"""The year loop, blocks of replicates on Dask, and the result store."""
