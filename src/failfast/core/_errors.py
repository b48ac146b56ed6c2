"""The errors that failfast raises on purpose."""

import contextlib
import difflib
import traceback
from collections.abc import Iterable, Iterator


class FailfastError(Exception):
    """A failure with a known cause, named in the message. It is the base of failfast's errors.

    Examples:
        >>> issubclass(failfast.InputError, failfast.FailfastError)
        True
    """


class InputError(FailfastError, ValueError):
    """A file, argument or setting that cannot be used. It is also a ValueError.

    Examples:
        >>> try:
        ...     failfast.load_system("rs3-circuit", basis="y")
        ... except failfast.InputError as error:
        ...     print(error)
        unknown basis 'y'. Choose from: x, z.
    """


class StoreError(InputError):
    """Stored results that are damaged, or that a newer release wrote.

    Examples:
        >>> issubclass(failfast.StoreError, failfast.InputError)
        True
    """


class TooLittleEffort(InputError):
    """A technique that could not start within its limit on work, and may with a higher one."""


class DecoderError(FailfastError):
    """A decoder that keeps crashing or hanging.

    Examples:
        >>> issubclass(failfast.DecoderError, failfast.FailfastError)
        True
    """


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence for an error message: the nearest choice, or else all of them."""
    names = sorted(choices)
    near = difflib.get_close_matches(word.lower(), names, n=1)
    return f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join(names)}."


@contextlib.contextmanager
def blame(what: str, file: str = "") -> Iterator[None]:
    """Turn whatever the user's code raises into one line, which says where in this file it was."""
    try:
        yield
    except SystemExit as error:
        # A subclass is no call of sys.exit. It is how a signal stops a job.
        if type(error) is not SystemExit:
            raise
        raise InputError(f"{what}: it called sys.exit({error.code!r})") from None
    except MemoryError:
        raise
    except Exception as error:
        cause = next(iter(str(error).strip().splitlines()), "")
        lines = [x.lineno for x in traceback.extract_tb(error.__traceback__) if x.filename == file]
        where = f" at line {lines[-1]}" if lines else ""
        raise InputError(f"{what}{where}: {type(error).__name__}: {cause}") from error
