"""Dask runs this in the main thread of each worker as it starts."""

from failfast.cluster._worker import heed_time_limit


def dask_setup(worker: object) -> None:
    heed_time_limit()
