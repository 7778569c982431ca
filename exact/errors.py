"""The errors that pefcert raises."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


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


def _as_keyword(name: str, value: str | None) -> str:
    return name if value is None else f"{name}={value!r}"


_SPELLING: ContextVar[Callable[[str, str | None], str]] = ContextVar("spelling", default=_as_keyword)


def argument(name: str, value: str | None = None) -> str:
    """An argument, and perhaps a value for it, as the caller would write them.

    >>> argument("layout", "abxy")
    "layout='abxy'"
    """
    return _SPELLING.get()(name, value)


@contextmanager
def arguments_spelt(spelling: Callable[[str, str | None], str]) -> Iterator[None]:
    """Have the messages made in the block name their arguments in another way."""
    token = _SPELLING.set(spelling)
    try:
        yield
    finally:
        _SPELLING.reset(token)
