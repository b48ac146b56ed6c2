from ._arrays import Bools, Floats, Ints, Packed, no_ints, pack, unpack
from ._binomial import binomial_above, binomial_up_to, log_binomial, log_choose
from ._code import code_of, file_digest, is_users, release
from ._counts import BOTH, Counts, Point, total_counts
from ._errors import (
    DecoderError,
    FailfastError,
    InputError,
    StoreError,
    TooLittleEffort,
    blame,
    did_you_mean,
)
from ._estimate import (
    CONFIDENCE,
    Ceiling,
    Estimate,
    Floor,
    Rate,
    numbers_of,
    ratio_of,
    with_numbers,
)
from ._hashing import content_hash, stream
from ._metadata import EQUIVALENT_COUNTS, Metadata
from ._names import slug
from ._notebook import notebook_view, set_notebook_view
from ._numbers import DIGITS, MISSING, SUPERSCRIPTS, count, number, percent, power_of_ten, setting
from ._outputs import check_output, is_replaceable, write_output
from ._ranges import MOST_JOBS, check_range
from ._rates import default_targets, per_round, random_guess_rate
from ._seen import Seen
from ._state import Opaque, Reader
from ._text import read_bytes, read_text
from ._view import ViewError

__all__ = [
    "BOTH",
    "CONFIDENCE",
    "DIGITS",
    "EQUIVALENT_COUNTS",
    "MISSING",
    "MOST_JOBS",
    "SUPERSCRIPTS",
    "Bools",
    "Ceiling",
    "Counts",
    "DecoderError",
    "Estimate",
    "FailfastError",
    "Floats",
    "Floor",
    "InputError",
    "Ints",
    "Metadata",
    "Opaque",
    "Packed",
    "Point",
    "Rate",
    "Reader",
    "Seen",
    "StoreError",
    "TooLittleEffort",
    "ViewError",
    "binomial_above",
    "binomial_up_to",
    "blame",
    "check_output",
    "check_range",
    "code_of",
    "content_hash",
    "count",
    "default_targets",
    "did_you_mean",
    "file_digest",
    "is_replaceable",
    "is_users",
    "log_binomial",
    "log_choose",
    "no_ints",
    "notebook_view",
    "number",
    "numbers_of",
    "pack",
    "per_round",
    "percent",
    "power_of_ten",
    "random_guess_rate",
    "ratio_of",
    "read_bytes",
    "read_text",
    "release",
    "set_notebook_view",
    "setting",
    "slug",
    "stream",
    "total_counts",
    "unpack",
    "with_numbers",
    "write_output",
]
