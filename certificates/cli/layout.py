"""Long sentences as lines: the verdict first, and its conditions below. No word is changed or left out."""

import re
import shutil
import textwrap
from typing import TextIO

_WIDTH = 100
_SHORTEST_OPENING = 24
_OUTSIDE_BRACKETS = r"(?![^()]*\))"
# The places at which an opening line may end, from the best to the worst.
_BREAKS = (
    *(place + _OUTSIDE_BRACKETS for place in (r"(?<=[.;]) ", r"(?<=:) ", r"(?<=,) ")),
    r" (?=(for|as|with|under|against) )",
    " ",
)


def _opening(line: str, width: int) -> list[str]:
    if len(line) <= width or line.startswith(" "):
        return [line]
    for pattern in _BREAKS:
        ends = [found.start() for found in re.finditer(pattern, line) if _SHORTEST_OPENING <= found.start() <= width]
        if ends:
            return [line[: ends[-1]], f"  {line[ends[-1] + 1 :]}"]
    return [line]


def _wrapped(line: str, width: int) -> list[str]:
    if len(line) <= width:
        return [line]
    return textwrap.wrap(line, width, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False)


def is_terminal(stream: TextIO | None) -> bool:
    return bool(stream and stream.isatty())


def laid_out(line: str, stream: TextIO | None) -> str:
    """Break a long line after its verdict.

    Only a terminal gets the conditions wrapped too, so that in a file each can be found on one line.
    """
    if not is_terminal(stream):
        return "\n".join(_opening(line, _WIDTH))
    width = min(_WIDTH, shutil.get_terminal_size().columns)
    opening, *rest = _opening(line, width)
    conditions = [f"  {clause.strip()}" for own in rest for clause in re.split(f"(?<=;) {_OUTSIDE_BRACKETS}", own)]
    return "\n".join(part for own in (opening, *conditions) for part in _wrapped(own, width))
