"""Dask back ends that run tasks."""
