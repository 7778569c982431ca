"""Calls into the libraries that read binary formats, with their errors in our words."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from exact.errors import InputError, LimitError, MissingExtraError, PefcertError, quoted

RECIPE = "load it in Python, and give the library a frame (docs/formats.md has recipes)"


class Unreadable(InputError):
    """The values that are needed cannot be had from the file, whatever the flags."""


@contextmanager
def foreign(advice: str) -> Iterator[None]:
    """Turn whatever a library raises into an error that gives this advice."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except PefcertError:
        raise
    except MemoryError:
        raise LimitError("the contents do not fit in memory; keep long runs in CSV or .npy") from None
    except Exception as error:
        raise Unreadable(f"the file is damaged or of another kind ({quoted(str(error))}); {advice}") from None


def library(name: str, extra: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise MissingExtraError(
            f'this file needs {name.partition(".")[0]}; in a clone of pefcert, run: pip install ".[{extra}]"'
        ) from None


def require_small(size: int, most: int) -> None:
    if size > most:
        raise LimitError(f"the contents are past the limit of {most >> 20} MiB; keep long runs in CSV or .npy")


def unfinished() -> Unreadable:
    return Unreadable("the file has no end yet: it is still being written, or was cut short; let its writer close it")
