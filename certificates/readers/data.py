"""The data files of one command, read in order and held against each other."""

import hashlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from operator import add
from typing import Any

from certificates.decoders.source import decode
from certificates.files.streams import Path, Progress, blocks, name_of, tapped
from certificates.readers.interpreter import Tabled, Trials, interpret
from certificates.readers.request import DataFormat, Kind, Reading, to_request, unused_flags
from certificates.readers.symbols import GROUPS, clash, flag_for
from exact.errors import InputError, located
from exact.models.shape import CHSH, Shape, ShapeLike, to_shape
from exact.models.tables import Table, flat, in_rows
from exact.models.trials import Cells, tally

Sink = Callable[[Cells], object]
_START_TRIALS = 512


@dataclass(frozen=True)
class Data:
    """One data file. `table` holds its counts, or the probabilities of a distribution or of a behaviour."""

    kind: Kind
    table: Table[Any]
    sha256: str
    note: str
    """How the file was read."""
    warnings: tuple[str, ...] = ()
    start_sha256: str | None = None
    """Of its first 512 trials, which are the same in any form of the file and in any cut of its end."""

    @property
    def is_record(self) -> bool:
        return self.kind in ("counts", "trials")


class DataReader:
    """Reads the files of one run in order. A file that cannot show its coding takes that of the file before.

    `tables` are the names and readings of the command's PEF files, with whose symbols the data must agree.
    Trials that start as a table's calibration data did are refused before the sink gets them.
    """

    def __init__(
        self,
        shape: Shape,
        given: DataFormat | None,
        progress: Progress | None,
        tables: Sequence[tuple[str, Reading]] = (),
        *,
        live: bool = False,
        calibration_starts: Collection[str] = (),
    ) -> None:
        self._live, self._calibration_starts = live, calibration_starts
        self._start: str | None = None
        self._request, self._progress = to_request(given, shape), progress
        self._readings = list(tables)
        self._tables = len(tables)
        self._warnings: list[str] = []

    def read(self, path: Path, sink: Sink | None = None) -> Data:
        """Read one file to its end. If it holds trials, `sink` gets them in order."""
        digest, name, self._start = hashlib.sha256(), name_of(path), None
        with located(name):
            stream = tapped(blocks(path, self._progress, live=self._live), digest.update)
            contents = interpret(decode(stream), self._request)
            found = self._counted(contents, sink) if isinstance(contents, Trials) else contents
            if not any(flat(found.table)):
                raise InputError("the file holds no trials")
            self._require_agreement(found.reading)
        self._readings.append((name, found.reading))
        settings, outcomes = (new or old for new, old in zip(found.reading.codings, self._request.earlier, strict=True))
        if found.reading.listed:
            self._request = replace(self._request, earlier=(settings, outcomes))
        trials = f"{sum(flat(found.table))} trials"
        size = {"trials": trials, "counts": f"counts of {trials}"}.get(found.kind, f"a {found.kind}")
        layout = "" if found.kind == "trials" else f"layout {found.reading.layout}; "
        warnings = tuple(f"{name}: {warning}" for warning in found.reading.warnings)
        self._warnings += warnings
        note = f"{name}: {size}; {layout}{found.reading.words()}"
        return Data(found.kind, found.table, digest.hexdigest(), note, warnings, self._start)

    def read_record(self, path: Path, sink: Sink | None = None) -> Data:
        """The same, for a file that must record what happened."""
        data = self.read(path, sink)
        if not data.is_record:
            raise InputError(f"{name_of(path)}: a {data.kind} is no record of trials; give counts or trials")
        return data

    def finish(self) -> tuple[str, ...]:
        """The warnings about all files, and about flags that none of them used."""
        used = frozenset[str]().union(*(reading.used for _, reading in self._readings[self._tables :]))
        return (*self._warnings, *unused_flags(self._request, used))

    def _counted(self, trials: Trials, sink: Sink | None) -> Tabled:
        shape = self._request.shape
        counts, first = [0] * shape.cells, b""
        for cells in trials.cells:
            if self._start is None:
                first += cells[: _START_TRIALS - len(first) // 2].astype(">u2").tobytes()
                self._start = hashlib.sha256(first).hexdigest() if len(first) == 2 * _START_TRIALS else None
                if self._start in self._calibration_starts:
                    raise InputError(
                        "the PEF was designed on these very data, so it must not score them; give later trials"
                    )
            counts = list(map(add, counts, tally(cells, shape)))
            if sink:
                sink(cells)
        if trials.others and max(counts) == 1 and 4 * sum(counts) >= 3 * len(counts) and self._request.kind is None:
            raise InputError(
                "no result has two rows, so another column may hold its count; if so, name that column count or give "
                "--data-kind counts, and otherwise remove the other columns"
            )
        return Tabled("trials", in_rows(counts, shape.outputs), trials.reading())

    def _require_agreement(self, reading: Reading) -> None:
        """A symbol such as + must have the same index in every file."""
        for number, (other_name, other) in enumerate(self._readings):
            for group, (ours, theirs) in enumerate(zip(reading.codings, other.codings, strict=True)):
                if ours and theirs and (mark := clash(ours, theirs)):
                    advice = "write both files in the same symbols"
                    if self._request.codings[group]:
                        advice = f"the order of the symbols in --{GROUPS[group]} must agree with that file"
                    elif len(ours.symbols) == 2 and number < self._tables == len(self._readings):
                        advice = f"to align them by symbol, give {flag_for(group, ours.symbols[::-1], ours.signed)}"
                    raise InputError(
                        f"the symbols clash: {mark} is {GROUPS[group][:-1]} {ours.marks()[mark]} here, "
                        f"and {GROUPS[group][:-1]} {theirs.marks()[mark]} in {other_name}; {advice}"
                    )


def require_trials(data: Data, path: Path) -> Data:
    if data.kind != "trials":
        raise InputError(f"{name_of(path)}: these are counts, and the bits can come only from the trials themselves")
    return data


def load_data(
    path: Path, *, shape: ShapeLike = CHSH, data_format: DataFormat | None = None, progress: Progress | None = None
) -> Data:
    """Read counts, trials or probabilities from a file of any supported kind, or from standard input for "-".

    >>> load_data("examples/ions-counts.csv").table[0]
    (293, 94, 70, 295)
    """
    reader = DataReader(to_shape(shape), data_format, progress)
    data = reader.read(path)
    with located(name_of(path)):
        warnings = reader.finish()
    return replace(data, warnings=warnings, note="; ".join([data.note, *warnings]))
