from ._checkpoints import Checkpoint, load_checkpoint
from ._codec import decode, encode
from ._files import link, locked, replacing, write_text
from ._format import FORMAT, DamagedError, check_format, versions
from ._job_files import check_job_file, read_job_file, read_provenance, write_job_file
from ._records import reading
from ._results import STORE, add_results, check_store, open_results, store_of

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
