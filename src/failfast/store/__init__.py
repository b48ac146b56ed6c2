"""Zarr files: one for each job, checkpoints, and the merged results."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.store._checkpoints import Checkpoint, load_checkpoint
    from failfast.store._codec import decode, encode
    from failfast.store._files import link, locked, replacing, write_text
    from failfast.store._format import FORMAT, DamagedError, check_format, versions
    from failfast.store._job_files import (
        check_job_file,
        read_job_file,
        read_provenance,
        write_job_file,
    )
    from failfast.store._records import reading
    from failfast.store._results import STORE, add_results, check_store, open_results, store_of
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "FORMAT",
    "STORE",
    "Checkpoint",
    "DamagedError",
    "add_results",
    "check_format",
    "check_job_file",
    "check_store",
    "decode",
    "encode",
    "link",
    "load_checkpoint",
    "locked",
    "open_results",
    "read_job_file",
    "read_provenance",
    "reading",
    "replacing",
    "store_of",
    "versions",
    "write_job_file",
    "write_text",
]
