"""The errors that pefcert raises."""

from collections.abc import Iterator
from contextlib import contextmanager


class PefcertError(Exception):
    """Base of every pefcert error. `str(error)` is a message for people."""


class InputError(PefcertError, ValueError):
    """The input is malformed or ambiguous."""


class LimitError(InputError):
    """The input is past a limit stated in docs/limits.md."""


class MissingExtraError(PefcertError, ImportError):
    """An optional dependency is needed. The message holds the install line."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Prefix any input error raised in the block with the place that it came from."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def quoted(value: object) -> str:
    """A short, printable form of a user's value, for a message."""
    if isinstance(value, str):
        return repr(value[:40] + "..." if len(value) > 40 else value[:])
    if isinstance(value, int | float) and abs(value) < 10**40:
        return str(value)
    return f"a value of type {type(value).__name__}"
