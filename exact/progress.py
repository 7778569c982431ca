"""Reports of progress from deep inside a proof, to whoever has asked for them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int | None], None]
"""It is given a task's name, the work done, and the total if that is known."""
_LISTENER: ContextVar[Progress | None] = ContextVar("listener", default=None)


@contextmanager
def reporting(listener: Progress | None) -> Iterator[None]:
    token = _LISTENER.set(listener or _LISTENER.get())
    try:
        yield
    finally:
        _LISTENER.reset(token)


def report(task: str, done: int, total: int | None = None) -> None:
    if listener := _LISTENER.get():
        listener(task, done, total)
