"""Zarr shards, checkpoints and merged results."""
