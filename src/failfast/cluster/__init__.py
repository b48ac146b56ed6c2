"""Where tasks run: worker processes, packs of jobs on SLURM, and a pool of Dask workers."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
