"""What every frame of records goes through: pick its columns, keep the rows of --where, and name what is left out."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from certificates.decoders.frames import Frame
from certificates.decoders.splitting import Chunk, Coder
from certificates.readers.columns import column_named
from certificates.readers.flips import Condition, Flipper
from certificates.readers.names import variable_of
from certificates.readers.request import Reading, Request
from certificates.readers.symbols import Symbol, to_symbol
from certificates.readers.trials import Coded
from exact.errors import InputError, LimitError, argument, quoted
from exact.models.shape import Shape, trial_names
from exact.models.trials import Cells

HERALD = "which must have been fixed before each trial's settings were drawn"
_MOST_WATCHED = 8
_MOST_NAMED = 30
_LONGEST_HERALD = 40


def _meets(condition: Condition) -> Coder:
    return lru_cache(maxsize=256)(lambda cell: int(to_symbol(cell) == condition.value))


def _filters(frame: Frame, roles: Sequence[int], request: Request) -> list[Condition]:
    filters = []
    for name, value in request.where:
        if (column := column_named(name, frame.names)) is None:
            raise InputError(
                f"{argument('where')} names the column {quoted(name)}, and the file has {columns_in_words(frame)}"
            )
        if column in roles:
            raise InputError(
                f"{argument('where')} cannot select by {quoted(name)}, which is a setting or an outcome: "
                "dropping such trials can feign any violation"
            )
        filters.append(Condition(column, to_symbol(value)))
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
                f"give {argument('shape', str(larger))}, or leave that out on purpose with {argument('columns', flag)}"
            )


class Records:
    """A frame whose settings and outcomes stand in the columns `roles`. `also_read` are others that the caller uses."""

    def __init__(self, frame: Frame, roles: Sequence[int], request: Request, also_read: Sequence[int] = ()) -> None:
        self._frame, self._roles, self._coded = frame, roles, Coded(request, frame.names, roles)
        self._filters = _filters(frame, roles, request)
        self._flippers = [Flipper(flip, frame.names, roles, request) for flip in request.flips]
        self._conditions = [*self._filters, *(herald for own in self._flippers for herald in own.heralds)]
        used = {*roles, *also_read, *(item.column for item in self._conditions), *self._bare_index()}
        self.others = [i for i in range(len(frame.names)) if i not in used and (frame.names[i] or any(frame.sample(i)))]
        _require_no_other_party(frame, self.others, request, roles)
        length = len(frame.sample(roles[0])) if self.others else 0
        few = (i for i in self.others if self._could_be_herald(i, length))
        self._watched: dict[int, set[Symbol]] = {i: set() for i in islice(few, _MOST_WATCHED)}
        self._heralded: deque[NDArray[np.bool_]] = deque()
        """For each chunk that is not yet coded, which rows meet each flip's conditions on heralds."""
        self._rows = self._kept = 0

    def _bare_index(self) -> list[int]:
        return [i for i in self._frame.index if not self._frame.names[i]]

    def _could_be_herald(self, column: int, length: int) -> bool:
        """Only such columns are read although they have no role."""
        lengths, sample = self._frame.lengths, self._frame.sample(column)
        is_as_long = len(sample) == length > 0 and (not lengths or lengths[column] == lengths[self._roles[0]])
        return is_as_long and len(set(sample)) <= 2 and max(map(len, sample)) <= _LONGEST_HERALD

    @staticmethod
    def _watcher(values: set[Symbol]) -> Coder:
        def note(cell: str) -> int:
            if len(values) < 3:
                values.add(to_symbol(cell))
            return 0

        return note

    def _chunks(self) -> Iterator[Chunk]:
        width, conditions = len(self._roles), self._conditions
        columns = [*self._roles, *(item.column for item in conditions), *self._watched]
        coders = [*self._coded.coders(), *map(_meets, conditions), *map(self._watcher, self._watched.values())]
        for codes, numbers in self._frame.chunks(columns, coders):
            self._rows += len(numbers)
            if self._filters:
                kept = np.flatnonzero(np.all(codes[width : width + len(self._filters)], axis=0))
                codes, numbers = [column[kept] for column in codes], np.asarray(numbers)[kept].tolist()
            self._kept += len(numbers)
            if numbers and self._flippers:
                met, every = dict(zip(conditions, codes[width:], strict=False)), np.ones(len(numbers), bool)
                heralded = [np.all([every, *map(met.__getitem__, own.heralds)], axis=0) for own in self._flippers]
                self._heralded.append(np.array(heralded))
            if numbers:
                yield codes[:width], numbers
        if self._rows and not self._kept:
            raise InputError(f"no row has {self._filter_words()}")

    def _filter_words(self) -> str:
        return " and ".join(f"{self._frame.label(item.column)} = {str(item.value)[:20]}" for item in self._filters)

    def numbered_cells(self) -> Iterator[tuple[Cells, Sequence[int]]]:
        for cells, numbers in self._coded.cell_numbers(self._chunks(), self._frame.unit):
            flipped = cells
            for own, is_heralded in zip(
                self._flippers, self._heralded.popleft() if self._flippers else (), strict=True
            ):
                flipped = flipped ^ own.swaps(cells, is_heralded[: len(cells)], self._coded.settled(0))
            yield flipped, numbers

    def doubts(self) -> tuple[str, ...]:
        """About the rows that have been read."""
        struck = [own for own in self._frame.struck if own.count]
        doubts = [own.doubt() for own in self._flippers]
        if struck:
            count = max(own.count for own in struck)
            doubts.append(
                f"{count} row{'s are' if count > 1 else ' is'} struck out, as a comment or left blank, from line "
                f"{struck[0].first_line} on; trials that are dropped can feign any violation"
            )
        return tuple(filter(None, doubts))

    def reading(self) -> Reading:
        """Of the rows that have been read."""
        reading, frame = replace(self._coded.reading(), doubts=self.doubts()), self._frame
        if self._filters:
            kept = f"kept the {self._kept} of {self._rows} rows with {self._filter_words()}, {HERALD}"
            reading = reading.with_notes(kept).using("where")
        for own in self._flippers:
            rows = " and ".join(f"{name[:40]} = {value[:20]}" for name, value in own.flip.conditions)
            note = f"flipped {own.flip.outcome} in the {own.flipped} rows" + f" with {rows}" * bool(rows)
            reading = reading.with_notes(note).using("flips", *[str(own.flip)] * bool(own.flipped))
        if self.others:
            reading = reading.with_notes(
                f"left out the column{'s' * (len(self.others) > 1)} {_listed(frame, self.others)}"
            )
        warnings = tuple(
            f"the column {_listed(frame, [i])} has just two values, and was left out; if it marks the heralded trials, "
            "keep those with " + argument("where", f"{frame.label(i)}={str(max(values, key=str))[:20]}")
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
        flag = argument("columns", ",".join(f"{name}={mark}" for name in names))
        if width == len(names) and not (any(frame.names) or request.kind or request.columns):
            return InputError(
                f"{found}; if they are trials in the order {', '.join(names)}, give {argument('kind', 'trials')}"
            )
        return InputError(f"{found}; say which holds each setting and outcome, with {flag}")
    ways = []
    if all(len(set(frame.sample(i))) <= 2 * max(shape.settings, shape.outcomes) for i in range(width)[-2:]):
        ways += [
            f"if each file holds one party's setting and outcome, give them all with {argument('join', 'parties')}"
        ] * (width >= 2)
        ways += [
            f"if each file holds the outcomes at one setting, give them all with {argument('join', 'settings')}"
        ] * (width >= shape.parties)
    return InputError("; ".join([f"{found}, and trials need {len(names)}", *ways]))
