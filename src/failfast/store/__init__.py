"""Zarr files: one for each job, checkpoints, and the merged results."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.store._checkpoints import Checkpoint, load_checkpoint
    from failfast.store._codec import decode, encode
    from failfast.store._files import link, replacing, write_text
    from failfast.store._format import FORMAT, DamagedError, check_format, versions
    from failfast.store._job_files import (
        check_job_file,
        read_job_file,
        read_provenance,
        write_job_file,
    )
    from failfast.store._records import reading
    from failfast.store._results import Table, open_results, write_results
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "FORMAT",
    "Checkpoint",
    "DamagedError",
    "Table",
    "check_format",
    "check_job_file",
    "decode",
    "encode",
    "link",
    "load_checkpoint",
    "open_results",
    "read_job_file",
    "read_provenance",
    "reading",
    "replacing",
    "versions",
    "write_job_file",
    "write_results",
    "write_text",
]
