"""Everything that the commands print. Results go to standard output, and all else to standard error."""

import json
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from time import monotonic
from typing import Any

from certificates.cli.layout import is_terminal, laid_out
from certificates.files.text import printable
from exact.errors import PefcertError

_STATUS = {"proved": 0, "refuted": 1, "rejected": 1, "undecided": 3}
_QUIET_SECONDS = 1
_LINE_SECONDS = 10
_started = _last_line = monotonic()
_verbose = False
_bars: dict[str, Any] = {}


def status(verdicts: Iterable[str | None]) -> int:
    """The first of 1, 2 and 3 that occurs. None stands for an input that could not be read."""
    return min({_STATUS[verdict] if verdict else 2 for verdict in verdicts} - {0}, default=0)


class Whole(str):
    """A line that is never broken, as a row of a table or a list, for the programs that read it."""

    __slots__ = ()


class Detail(str):
    """A line that only --verbose prints."""

    __slots__ = ()


class Brief(str):
    """A line that stands for some details, and so is left out by --verbose."""

    __slots__ = ()


class TableRow(Whole, Detail):
    __slots__ = ()


def details(title: str, texts: Iterable[str]) -> list[str]:
    return [Detail(f"  {title}: {text}") for text in texts]


def show(as_json: bool, fields: dict[str, Any], lines: Iterable[str], *, for_logs: bool = False) -> None:
    """Print one result, as JSON or as lines. With `for_logs`, lines are broken only on a terminal."""
    end_progress()
    all_whole = for_logs and not is_terminal(sys.stdout)

    def shown(line: str) -> str:
        return printable(line) if all_whole or isinstance(line, Whole) else laid_out(printable(line), sys.stdout)

    wanted = (line for line in lines if not isinstance(line, Brief if _verbose else Detail))
    text = json.dumps(fields) if as_json else "\n".join(map(shown, wanted))
    if not text:
        return
    encoding = getattr(sys.stdout, "encoding", None) or "ascii"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise PefcertError(f"standard output cannot be written: {error.strerror}; free some space") from None


def tell(kind: str, message: str) -> None:
    end_progress()
    line = f"pefcert: {kind}: {printable(message)}"
    if sys.stderr:
        with suppress(OSError):
            # In a log, a message is one line.
            print(laid_out(line, sys.stderr) if is_terminal(sys.stderr) else line, file=sys.stderr, flush=True)


def warn(warnings: Iterable[str | None]) -> list[str]:
    given = [warning for warning in warnings if warning]
    for warning in given:
        tell("warning", warning)
    return given


def _plain_progress(task: str, done: int, total: int | None) -> None:
    global _last_line
    if monotonic() - _last_line >= _LINE_SECONDS and done != total:
        _last_line = monotonic()
        tell("progress", f"{task}: {100 * done // total}%" if total else f"{task}: {done:,}")


def progress(task: str, done: int, total: int | None) -> None:
    """Show how far a task has come.

    On a terminal, a bar for work that takes over a second. Elsewhere, a plain line now and then.
    """
    if monotonic() - _started < _QUIET_SECONDS or not sys.stderr or os.environ.get("TQDM_DISABLE"):
        return
    if not is_terminal(sys.stderr):
        _plain_progress(task, done, total)
        return
    if task not in _bars and done != total:
        from tqdm import tqdm

        end_progress()
        shape = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}" if total else "{desc}: {n:,} in {elapsed}"
        _bars[task] = tqdm(desc=printable(task), total=total, initial=done, bar_format=shape, leave=False, miniters=0)
    if task in _bars:
        _bars[task].update(done - _bars[task].n)


def start(*, verbose: bool) -> None:
    global _started, _last_line, _verbose
    _started = _last_line = monotonic()
    _verbose = verbose


def end_progress() -> None:
    while _bars:
        _bars.popitem()[1].close()


def failed(as_json: bool, name: str, error: PefcertError) -> None:
    """One of several inputs could not be read. It keeps its line in JSON output, without a verdict."""
    tell("error", str(error))
    if as_json:
        show(True, {"file": name, "error": str(error)}, ())
