"""Files of several named parts: the sheets of a workbook, or variables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from exact.errors import InputError, argument, quoted

T = TypeVar("T")


def _chosen(named: Mapping[str, T], wanted: str | None, what: str) -> tuple[str, T]:
    """The sheet or variable of that name, or the only one."""
    listing = ", ".join(map(quoted, list(named)[:12]))
    if not named:
        raise InputError(f"the file has no {what} that holds numbers")
    if wanted is None and len(named) > 1:
        raise InputError(f"the file has several {what}s, {listing}; name one with {argument('sheet')}")
    matches = [name for name in named if wanted in (None, name)] or [
        n for n in named if n.lower() == str(wanted).lower()
    ]
    if len(matches) != 1:
        raise InputError(f"the file has no {what} {quoted(wanted)} that holds numbers; it has {listing}")
    return matches[0], named[matches[0]]


@dataclass(frozen=True)
class Sheets:
    """`parts` are the sheets as text. `uncalculated` has a cell for each in which a formula cannot be believed."""

    parts: Mapping[str, bytes]
    hidden: frozenset[str]
    uncalculated: Mapping[str, str]

    def pick(self, wanted: str | None) -> tuple[str, bytes]:
        """The sheet of that name, or the only one that is not hidden, and what to call it."""
        visible = {name: text for name, text in self.parts.items() if name not in self.hidden}
        if wanted is None and self.parts and not visible:
            raise InputError(
                f"only the hidden sheet {quoted(next(iter(self.parts)))} holds anything; {argument('sheet')} can name "
                "it"
            )
        name, text = _chosen(visible if wanted is None else self.parts, wanted, "sheet")
        if name in self.uncalculated:
            raise InputError(
                f"sheet {quoted(name)}, cell {self.uncalculated[name]}: this formula has not been calculated; "
                "open the workbook in a spreadsheet program, have it calculate, and save it"
            )
        return f"the sheet {quoted(name)}", text


@dataclass(frozen=True)
class Variables:
    """`parts` are arrays that are read when they are sliced, and frames where the file stores labels.

    `numbers` are its single numbers.
    """

    parts: Mapping[str, Any]
    numbers: Mapping[str, Any] = field(default_factory=dict)

    @property
    def vectors(self) -> dict[str, Any]:
        return {name: part for name, part in self.parts.items() if len(getattr(part, "shape", ())) == 1}

    def pick(self, wanted: str | None) -> tuple[str, Any]:
        """The variable of that name, or the only one, and what to call it. A piece of a frame stands for the frame."""
        if wanted and wanted not in self.parts:
            wanted = wanted.strip("/")
            whole = wanted.rpartition("/")[0]
            wanted = whole if hasattr(self.parts.get(whole), "names") else wanted
        name, part = _chosen(self.parts, wanted, "variable")
        return f"the variable {quoted(name)}", part
