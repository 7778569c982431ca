"""The data files of one command, read in order and held against each other."""

import hashlib
import os
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from operator import add
from typing import Any, cast

from certificates.decoders.source import Source, decode, decode_file
from certificates.files.output import is_same_file
from certificates.files.streams import InMemory, Path, Progress, Readable, as_path, as_paths, blocks, name_of, tapped
from certificates.readers.interpreter import Trials, frame_of, interpret
from certificates.readers.kinds import Tabled
from certificates.readers.photons import COINCIDENCES_ALONE
from certificates.readers.request import DataFormat, Kind, Reading, require_flips_met, to_request, unused_flags
from certificates.readers.symbols import GROUPS, clash, flag_for
from exact.display import Shown
from exact.errors import InputError, argument, located
from exact.models.arrays import as_array
from exact.models.shape import CHSH, Shape, ShapeLike, to_shape
from exact.models.tables import Table, flat, in_rows
from exact.models.trials import Cells, tally
from exact.plausibility.outcomes import Ending

Sink = Callable[[Cells], object]
_START_TRIALS = 512
_SEE_READ = " (`pefcert read` shows what the file holds, and docs/formats.md has recipes for other forms)"


@dataclass(frozen=True)
class _Joined:
    parts: tuple[Path, ...]

    def __fspath__(self) -> str:
        return " with ".join(map(name_of, self.parts))


@dataclass(frozen=True)
class Data(Shown):
    """One data file. `table` holds its counts, or the probabilities of a distribution or of a behaviour."""

    kind: Kind
    table: Table[Any]
    sha256: str
    note: str
    """How the file was read."""
    warnings: tuple[str, ...] = ()
    start_sha256: str | None = None
    """Of its first 512 trials, which are the same in any form of the file and in any cut of its end."""

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return as_array(self.table, dtype)

    @property
    def is_record(self) -> bool:
        return self.kind in ("counts", "trials")


class DataReader:
    """Reads the files of one run in order. A file that cannot show its coding takes that of the file before.

    `tables` are the names and readings of the command's PEF files, with whose symbols the data must agree.
    If it `advises`, the error about a file that is not understood points to `pefcert read`.
    """

    def __init__(
        self,
        shape: Shape,
        given: DataFormat | None,
        progress: Progress | None,
        tables: Sequence[tuple[str, Reading]] = (),
        *,
        live: bool = False,
        advises: bool = True,
    ) -> None:
        self._live, self._advises, self._used = live, advises, frozenset[str]()
        self._open: Trials | None = None
        self._last: Data | None = None
        self.start_sha256: str | None = None
        self._request, self._progress = to_request(given, shape), progress
        self._readings = list(tables)
        self._tables = len(tables)
        self._warnings: list[str] = []
        self._doubts: dict[str, tuple[str, ...]] = {}

    @property
    def doubts(self) -> tuple[str, ...]:
        """Signs that the rows read so far are not the trials as they happened."""
        return tuple(f"{name}: {doubt}" for name, own in self._doubts.items() for doubt in own)

    def sources(self, paths: Sequence[Path]) -> list[Path]:
        """The paths, or with --join the groups of them that each hold one set of data."""
        join, shape = self._request.join, self._request.shape
        if join is None:
            return list(paths)
        size = shape.parties if join == "parties" else shape.inputs
        if len(paths) % size:
            raise InputError(
                f"{argument('join', join)} takes {size} files at a time, in order, and {len(paths)} were given"
            )
        if any(is_same_file(one, other) for one, other in combinations(paths[:size], 2)):
            raise InputError(f"{argument('join', join)} needs {size} different files")
        return [_Joined(tuple(paths[start : start + size])) for start in range(0, len(paths), size)]

    def _opened(self, path: Path) -> tuple[Source, Callable[[], str]]:
        """The source, and its hash once it has been read."""
        if isinstance(path, InMemory):
            return decode_file(path), lambda: ""
        digest = hashlib.sha256()
        stream = tapped(blocks(path, self._progress, live=self._live), digest.update)

        def hexdigest() -> str:
            deque(stream, maxlen=0)
            return digest.hexdigest()

        return decode(stream, path), hexdigest

    def _contents(self, path: Path) -> tuple[Trials | Tabled, list[Callable[[], str]]]:
        if not isinstance(path, _Joined):
            source, digest = self._opened(path)
            return interpret(source, self._request), [digest]
        from certificates.readers.joins import by_parties, by_settings

        frames, digests = [], []
        for part in path.parts:
            with located(name_of(part)):
                source, digest = self._opened(part)
                frames.append((name_of(part), frame_of(source, self._request)))
            digests.append(digest)
        self._used |= {"sheet"}
        return (by_parties if self._request.join == "parties" else by_settings)(frames, self._request), digests

    def _hashed(self, path: Path, is_last: bool) -> Generator[Cells, None, tuple[Tabled, str]]:
        """Data in memory have no bytes, so what was read from them is hashed."""
        found, digests = self._contents(path)
        parts = path.parts if isinstance(path, _Joined) else [path]
        own = hashlib.sha256() if any(isinstance(part, InMemory) for part in parts) else None
        if isinstance(found, Trials):
            found = yield from self._counted(found, name_of(path), own, is_last)
        hashes = [digest() for digest in digests]
        if own:
            own.update(repr(found.table).encode())
            return found, own.hexdigest()
        return found, hashes[0] if len(hashes) == 1 else hashlib.sha256(" ".join(hashes).encode()).hexdigest()

    def stream(self, path: Path, *, is_last: bool = False) -> Iterator[Cells]:
        """The trials of one of the `sources`, if it holds any. For the last, unused flags are refused at once."""
        name, self._open, self.start_sha256 = name_of(path), None, None
        with located(name):
            try:
                found, digest = yield from self._hashed(path, is_last)
            except InputError as error:
                if self._open or not self._advises or isinstance(path, _Joined) or not os.path.isfile(path):
                    raise
                raise type(error)(f"{error}{_SEE_READ}") from None
            if not any(flat(found.table)):
                raise InputError("the file holds no trials")
            self._require_agreement(found.reading)
        self._readings.append((name, found.reading))
        self._doubts[name] = found.reading.doubts
        if is_last:
            # A flag that asks in vain for a change is refused before the last block gives bits.
            self.finish()
        settings, outcomes = (new or old for new, old in zip(found.reading.codings, self._request.earlier, strict=True))
        if found.reading.listed:
            self._request = replace(self._request, earlier=(settings, outcomes))
        trials = f"{sum(flat(found.table))} trials"
        size = {"trials": trials, "counts": f"counts of {trials}", "polarisers": "coincidences by angle"}.get(
            found.kind, f"a {found.kind}"
        )
        layout = "" if found.kind == "trials" else f"layout {found.reading.layout}; "
        warnings = tuple(f"{name}: {warning}" for warning in found.reading.warnings)
        self._warnings += warnings
        note = f"{name}: {size}; {layout}{found.reading.words()}"
        self._last = Data(found.kind, found.table, digest, note, warnings, self.start_sha256)

    def read(self, path: Path, sink: Sink | None = None) -> Data:
        """Read one of the `sources` to its end. If it holds trials, `sink` gets them in order."""
        for cells in self.stream(path):
            if sink:
                sink(cells)
        return cast(Data, self._last)

    def record(self, path: Path) -> Data:
        """The file that has just been streamed, which must record what happened."""
        data = cast(Data, self._last)
        if data.kind == "polarisers":
            raise InputError(f"{name_of(path)}: {COINCIDENCES_ALONE}")
        if not data.is_record:
            raise InputError(f"{name_of(path)}: a {data.kind} is no record of trials; give counts or trials")
        return data

    def left_off(self, path: Path) -> tuple[str, tuple[str, ...]]:
        """The note and the warnings for trials whose stream was left before its end."""
        reading, name = cast(Trials, self._open).reading(), name_of(path)
        warnings = (*self._warnings, *(f"{name}: {warning}" for warning in reading.warnings))
        return f"{name}: its first trials; {reading.words()}", warnings

    def _all_used(self) -> frozenset[str]:
        return self._used.union(*(reading.used for _, reading in self._readings[self._tables :]))

    def finish(self, *, with_doubts: bool = True) -> tuple[str, ...]:
        """The warnings about all files, and about flags that none of them used."""
        unused = unused_flags(self._request, self._all_used())
        require_flips_met(self._request, self._all_used())
        return (*self.doubts * with_doubts, *self._warnings, *unused)

    def _counted(self, trials: Trials, name: str, digest: Any, is_last: bool) -> Generator[Cells, None, Tabled]:
        shape, first = self._request.shape, b""
        counts, ending = [0] * shape.cells, Ending()
        for cells in trials.cells:
            if self._open is None:
                # Bits may go out at once, and the reading is settled by now.
                self._open = trials
                self._require_agreement(trials.reading())
                if is_last:
                    unused_flags(self._request, self._all_used() | trials.reading().used)
            if self.start_sha256 is None:
                first += cells[: _START_TRIALS - len(first) // 2].astype(">u2").tobytes()
                self.start_sha256 = hashlib.sha256(first).hexdigest() if len(first) == 2 * _START_TRIALS else None
            if digest:
                digest.update(cells.astype(">u2").data)
            counts = list(map(add, counts, tally(cells, shape)))
            ending.add(cells)
            self._doubts[name] = trials.doubts()
            yield cells
        if trials.others and max(counts) == 1 and 4 * sum(counts) >= 3 * len(counts) and self._request.kind is None:
            raise InputError(
                "no result has two rows, so another column may hold its count; if so, name that column count or give "
                f"{argument('kind', 'counts')}, and otherwise {argument('kind', 'trials')}"
            )
        table, reading = in_rows(counts, shape.outputs), trials.reading()
        doubts = (*reading.doubts, *filter(None, [ending.sign_of_filling(table)]))
        return Tabled("trials", table, replace(reading, doubts=doubts))

    def _require_agreement(self, reading: Reading) -> None:
        """A symbol such as + must have the same index in every file."""
        for number, (other_name, other) in enumerate(self._readings):
            for group, (ours, theirs) in enumerate(zip(reading.codings, other.codings, strict=True)):
                if ours and theirs and (mark := clash(ours, theirs)):
                    advice = "write both files in the same symbols"
                    if self._request.codings[group]:
                        advice = f"the order of the symbols in {argument(GROUPS[group])} must agree with that file"
                    elif len(ours.symbols) == 2 and number < self._tables == len(self._readings):
                        advice = f"to align them by symbol, give {flag_for(group, ours.symbols[::-1], ours.signed)}"
                    raise InputError(
                        f"the symbols clash: {mark} is {GROUPS[group][:-1]} {ours.marks()[mark]} here, "
                        f"and {GROUPS[group][:-1]} {theirs.marks()[mark]} in {other_name}; {advice}"
                    )


def load_data(
    path: Readable, *, shape: ShapeLike = CHSH, data_format: DataFormat | None = None, progress: Progress | None = None
) -> Data:
    """Read counts, trials or probabilities from a file of any supported kind, or from standard input for "-".

    A frame, an array or a mapping of arrays may stand for the file. With `join` in the format, give a list of them.

    >>> load_data("examples/ions-counts.csv").table[0]
    (293, 94, 70, 295)
    """
    reader = DataReader(to_shape(shape), data_format, progress)
    sources = reader.sources(
        as_paths(cast(Sequence[Readable], path)) if data_format and data_format.join else [as_path(path)]
    )
    if len(sources) > 1:
        raise InputError("these files hold several sets of data; give those of one")
    data = reader.read(path := sources[0])
    with located(name_of(path)):
        warnings = reader.finish()
    return replace(data, warnings=warnings, note="; ".join([data.note, *warnings]))
