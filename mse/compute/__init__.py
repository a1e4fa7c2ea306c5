"""Where tasks run: threads, dask.distributed, or a job queue. Nothing here knows what a task does."""
