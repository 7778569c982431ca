"""Everything that the commands print. Results go to standard output, and all else to standard error."""

import json
import sys
from collections.abc import Iterable
from contextlib import suppress
from time import monotonic
from typing import Any

from certificates.files.text import printable
from exact.errors import PefcertError

_STATUS = {"proved": 0, "refuted": 1, "rejected": 1, "undecided": 3}
_QUIET_SECONDS = 1
_started = monotonic()
_bars: dict[str, Any] = {}


def status(verdicts: Iterable[str | None]) -> int:
    """The first of 1, 2 and 3 that occurs. None stands for an input that could not be read."""
    return min({_STATUS[verdict] if verdict else 2 for verdict in verdicts} - {0}, default=0)


def show(as_json: bool, fields: dict[str, Any], lines: Iterable[str]) -> None:
    end_progress()
    text = json.dumps(fields) if as_json else "\n".join(map(printable, lines))
    encoding = getattr(sys.stdout, "encoding", None) or "ascii"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise PefcertError(f"standard output cannot be written: {error.strerror}; free some space") from None


def tell(kind: str, message: str) -> None:
    end_progress()
    if sys.stderr:
        with suppress(OSError):
            print(f"pefcert: {kind}: {printable(message)}", file=sys.stderr, flush=True)


def warn(warnings: Iterable[str | None]) -> list[str]:
    given = [warning for warning in warnings if warning]
    for warning in given:
        tell("warning", warning)
    return given


def progress(task: str, done: int, total: int | None) -> None:
    """A bar for work that takes over a second."""
    if monotonic() - _started < _QUIET_SECONDS or not sys.stderr or (task not in _bars and done == total):
        return
    if task not in _bars:
        from tqdm import tqdm

        end_progress()
        interval = 0.1 if sys.stderr.isatty() else 5
        _bars[task] = tqdm(
            desc=printable(task), total=total, initial=done, unit="", unit_scale=True, leave=False, mininterval=interval
        )
    _bars[task].update(done - _bars[task].n)


def end_progress() -> None:
    while _bars:
        _bars.popitem()[1].close()


def failed(as_json: bool, name: str, error: PefcertError) -> None:
    """One of several inputs could not be read. It keeps its line in JSON output, without a verdict."""
    tell("error", str(error))
    if as_json:
        show(True, {"file": name, "error": str(error)}, ())
