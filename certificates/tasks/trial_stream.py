"""The one stream of a run's trials, which knows their files and keeps each table off its own calibration data."""

import os
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from certificates.files.streams import InMemory, Path, Progress, is_live, name_of
from certificates.readers.data import Data, DataReader
from certificates.readers.pefs import PefFile, origin_of, readings_of
from certificates.readers.request import DataFormat
from certificates.tasks.reused_data import CalibrationReused, TrialsReused, refuse_calibration_data, repeated_data
from exact.errors import InputError
from exact.models.shape import Shape
from exact.models.tables import Table
from exact.models.trials import Cells
from exact.plausibility.findings import found
from exact.plausibility.marks import Recogniser
from exact.proofs.guard import Guard


class _NoTrials(InputError):
    """A file has counts, where bits are wanted."""


class Part(NamedTuple):
    """Data files, and the file of the table that scores them if that is known."""

    table: PefFile | None
    paths: Sequence[Path]


class Arrival(NamedTuple):
    """Trials of a part, or the counts of a file that has no trials."""

    part: int
    path: Path
    cells: Cells
    counts: Table[int] | None = None
    opens_file: bool = False


class TrialStream:
    """Reads the files of a run in order, and tells the guard what they show beside their trials.

    `files` are those that have been read to their end. With `for_bits`, a file of counts is refused.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        shape: Shape,
        data_format: DataFormat | None,
        progress: Progress | None,
        *,
        for_bits: bool = False,
    ) -> None:
        self._shape, self._format, self._for_bits = shape, data_format, for_bits
        self._given = parts
        self._reader = DataReader(shape, data_format, progress, readings_of([t for t, _ in parts if t]), live=True)
        self._parts = [Part(table, self._reader.sources(paths)) for table, paths in parts]
        self.paths = [path for _, paths in self._parts for path in paths]
        self.files: list[Data] = []

    @property
    def is_live(self) -> bool:
        return any(is_live(path) for _, paths in self._given for path in paths)

    def _trials(self, path: Path, designs: Sequence[tuple[PefFile, Recogniser]]) -> Iterator[Cells]:
        for cells in self._reader.stream(path, is_last=len(self.files) + 1 == len(self.paths)):
            for table, recogniser in designs:
                has_its_start = self._reader.start_sha256 in origin_of(table).calibration_starts
                if has_its_start or recogniser.add(cells // np.uint16(self._shape.outputs)) is not None:
                    raise CalibrationReused(path)
            yield cells

    def read(self, guard: Guard) -> Iterator[Arrival]:
        """Raises CalibrationReused before it gives trials that a table of their part, or of one before, has seen."""
        designs: list[tuple[PefFile, Recogniser]] = []
        for part, (table, paths) in enumerate(self._parts):
            if table and origin_of(table).calibration:
                designs.append((table, Recogniser(origin_of(table).calibration_marks)))
            for path in paths:
                for number, cells in enumerate(self._trials(path, designs)):
                    if guard.recognises(cells):
                        raise TrialsReused(path)
                    guard.doubts_of_files = self._reader.doubts
                    yield Arrival(part, path, cells, opens_file=not number)
                guard.doubts_of_files = self._reader.doubts
                self.files.append(item := self._reader.record(path))
                if item.kind == "counts" and self._for_bits:
                    raise _NoTrials(
                        f"{name_of(path)}: these are counts, and bits can come only from the trials themselves"
                    )
                if item.kind == "counts":
                    yield Arrival(part, path, np.zeros(0, np.uint16), item.table)
            for design, _ in designs:
                refuse_calibration_data(design, self.files[-len(paths) :], paths)
        guard.note(*found("contradiction", repeated_data(self.files, self.paths)))

    def look_ahead(self, guard: Guard, progress: Progress | None) -> None:
        """Refuse reused data in files that can be read twice, since bits go out before a file has ended."""
        [(table, paths)] = self._given
        if len(self.paths) == 1 and not (table and origin_of(table).calibration) and not guard.has_a_past:
            return
        lasting = [path for path in paths if isinstance(path, InMemory) or (path != "-" and os.path.isfile(path))]
        if not lasting or (self._format and self._format.join and len(lasting) < len(paths)):
            return
        ahead = TrialStream([Part(table, lasting)], self._shape, self._format, progress, for_bits=True)
        try:
            deque(ahead.read(guard), maxlen=0)
        except (CalibrationReused, TrialsReused, _NoTrials):
            raise
        except InputError:
            # Any other fault in a file is reported when the run reaches it, with the blocks before it kept.
            pass
        if reason := repeated_data(ahead.files, ahead.paths):
            raise InputError(f"{reason}; give each file once")

    def remarks(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """How each file was read as far as the run went, and the warnings about them. The guard has the doubts."""
        notes = tuple(item.note for item in self.files)
        if len(self.files) == len(self.paths):
            return notes, self._reader.finish(with_doubts=False)
        note, warnings = self._reader.left_off(self.paths[len(self.files)])
        return (*notes, note), warnings
