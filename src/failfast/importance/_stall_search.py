"""Where `_api` finds the limit of the search for stalls."""

from failfast.importance._settings import STALL_SEARCH_CALLS

MOST_CALLS = STALL_SEARCH_CALLS
