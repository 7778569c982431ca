"""What every frame of records goes through: pick its columns, keep the rows of --where, and name what is left out."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from certificates.decoders.frames import Frame
from certificates.decoders.splitting import Chunk, Coder
from certificates.readers.columns import column_named
from certificates.readers.names import variable_of
from certificates.readers.request import Reading, Request
from certificates.readers.symbols import Symbol, to_symbol
from certificates.readers.trials import Coded
from exact.errors import InputError, LimitError, quoted
from exact.models.shape import Shape, trial_names
from exact.models.trials import Cells

HERALD = "which must have been fixed before each trial's settings were drawn"
_MOST_WATCHED = 8
_MOST_NAMED = 30


@dataclass(frozen=True)
class _Filter:
    column: int
    value: Symbol

    def coder(self) -> Coder:
        return lru_cache(maxsize=256)(lambda cell: int(to_symbol(cell) == self.value))


def _filters(frame: Frame, roles: Sequence[int], request: Request) -> list[_Filter]:
    filters = []
    for name, value in request.where:
        if (column := column_named(name, frame.names)) is None:
            raise InputError(f"--where names the column {quoted(name)}, and the file has {columns_in_words(frame)}")
        if column in roles:
            raise InputError(
                f"--where cannot select by {quoted(name)}, which is a setting or an outcome: "
                "dropping such trials can feign any violation"
            )
        filters.append(_Filter(column, to_symbol(value)))
    return filters


def columns_in_words(frame: Frame) -> str:
    if not any(frame.names):
        return f"{len(frame.names)} column{'s' * (len(frame.names) != 1)} without names"
    return f"the columns {_listed(frame, range(len(frame.names)))}"


def _listed(frame: Frame, columns: Sequence[int]) -> str:
    more = f" and {len(columns) - _MOST_NAMED} more" * (len(columns) > _MOST_NAMED)
    return ", ".join(quoted(frame.names[i]) if frame.names[i] else str(i + 1) for i in columns[:_MOST_NAMED]) + more


def _require_no_other_party(frame: Frame, others: Sequence[int], request: Request, roles: Sequence[int]) -> None:
    """Columns that the user has named settle the question."""
    shape = request.shape
    with suppress(LimitError):
        larger = Shape(shape.parties + 1, shape.settings, shape.outcomes)
        theirs = [
            i
            for i in others
            if variable_of(frame.names[i], larger) in (shape.parties, 2 * shape.parties + 1)
            and len(set(frame.sample(i))) <= max(shape.settings, shape.outcomes) + 1
        ]
        if theirs and not request.columns:
            flag = ",".join(f"{name}={frame.label(i)}" for name, i in zip(trial_names(shape), roles, strict=True))
            raise InputError(
                f"the shape is {shape}, and {_listed(frame, theirs)} could be another party's; "
                f"give --shape {larger}, or leave that out on purpose with --columns {flag}"
            )


class Records:
    """A frame whose settings and outcomes stand in the columns `roles`. `also_read` are others that the caller uses."""

    def __init__(self, frame: Frame, roles: Sequence[int], request: Request, also_read: Sequence[int] = ()) -> None:
        self._frame, self._roles, self._coded = frame, roles, Coded(request, frame.names, roles)
        self._filters = _filters(frame, roles, request)
        used = {*roles, *also_read, *(item.column for item in self._filters)}
        self.others = [i for i in range(len(frame.names)) if i not in used and (frame.names[i] or any(frame.sample(i)))]
        _require_no_other_party(frame, self.others, request, roles)
        length = len(frame.sample(roles[0])) if self.others else 0
        few = (i for i in self.others if len(set(frame.sample(i))) <= 2 and len(frame.sample(i)) == length)
        self._watched: dict[int, set[Symbol]] = {i: set() for _, i in zip(range(_MOST_WATCHED), few, strict=False)}
        self._rows = self._kept = 0

    @staticmethod
    def _watcher(values: set[Symbol]) -> Coder:
        def note(cell: str) -> int:
            if len(values) < 3:
                values.add(to_symbol(cell))
            return 0

        return note

    def _chunks(self) -> Iterator[Chunk]:
        width, filters = len(self._roles), self._filters
        columns = [*self._roles, *(item.column for item in filters), *self._watched]
        coders = [
            *self._coded.coders(),
            *(item.coder() for item in filters),
            *map(self._watcher, self._watched.values()),
        ]
        for codes, numbers in self._frame.chunks(columns, coders):
            self._rows += len(numbers)
            if filters:
                kept = np.flatnonzero(np.all(codes[width : width + len(filters)], axis=0))
                codes, numbers = [column[kept] for column in codes[:width]], np.asarray(numbers)[kept].tolist()
            self._kept += len(numbers)
            if numbers:
                yield codes[:width], numbers
        if self._rows and not self._kept:
            raise InputError(f"no row has {self._conditions()}")

    def _conditions(self) -> str:
        return " and ".join(f"{self._frame.label(item.column)} = {str(item.value)[:20]}" for item in self._filters)

    def numbered_cells(self) -> Iterator[tuple[Cells, Sequence[int]]]:
        return self._coded.cell_numbers(self._chunks(), self._frame.unit)

    def reading(self) -> Reading:
        """Of the rows that have been read."""
        reading, frame = self._coded.reading(), self._frame
        if self._filters:
            kept = f"kept the {self._kept} of {self._rows} rows with {self._conditions()}, {HERALD}"
            reading = reading.with_notes(kept).using("where")
        if self.others:
            reading = reading.with_notes(
                f"left out the column{'s' * (len(self.others) > 1)} {_listed(frame, self.others)}"
            )
        warnings = tuple(
            f"the column {_listed(frame, [i])} has just two values, and was left out; if it marks the heralded trials, "
            f"keep those with --where {frame.label(i)}={str(max(values, key=str))[:20]}"
            for i, values in self._watched.items()
            if len(values) == 2 and self._rows > 2
        )
        return replace(reading, warnings=reading.warnings + warnings)


def unknown_columns(frame: Frame, request: Request) -> InputError:
    """What was found, and the flag that would say what it means."""
    shape, width = request.shape, len(frame.names)
    names, found = trial_names(shape), f"found {columns_in_words(frame)}"
    if width >= len(names):
        mark = "NAME" if any(frame.names) else "NUMBER"
        flag = "--columns " + ",".join(f"{name}={mark}" for name in names)
        if width == len(names) and not (any(frame.names) or request.kind or request.columns):
            return InputError(f"{found}; if they are trials in the order {', '.join(names)}, give --data-kind trials")
        return InputError(f"{found}; say which holds each setting and outcome, with {flag}")
    ways = ["if each file holds one party's setting and outcome, give them all with --join parties"] * (width >= 2)
    ways += ["if each file holds the outcomes at one setting, give them all with --join settings"] * (
        width >= shape.parties
    )
    return InputError("; ".join([f"{found}, and trials need {len(names)}", *ways]))
