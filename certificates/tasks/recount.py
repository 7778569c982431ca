"""Hold an entropy certificate's counts and hashes against the data files."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import add
from typing import Any

from certificates.checker import DATA_NOT_CHECKED, Outcome
from certificates.files.streams import Path, Progress
from certificates.readers.data import Data, DataReader
from certificates.readers.pefs import readings_of
from certificates.readers.request import DataFormat
from certificates.records.claims import confirmed_tables, segments_of
from certificates.tasks.policy import Policy, design_of
from certificates.tasks.reuse import calibration_among, listed_hashes, repeated_data
from certificates.tasks.scrutiny import with_doubts
from exact.models.shape import CHSH, to_shape
from exact.models.tables import flat
from exact.models.trials import Cells, tally
from exact.plausibility.order import Order


class Recount:
    """Deals trials out to a claim's segments, in order. `sink` gets those that the claim counts."""

    def __init__(
        self, document: dict[str, Any], policy: Policy | None, sink: Callable[[Cells], object] | None = None
    ) -> None:
        self._claim = claim = document["claim"]
        self._policy, self._sink = policy, sink
        self._models = [table.model for table in confirmed_tables(document)]
        self._order = Order(self._models[0])
        self._shape = to_shape(claim.get("shape", CHSH))
        self._stated = [list(flat(segment["counts"])) for segment in segments_of(claim)]
        # The last entry takes the trials beyond the last segment.
        self._found = [[0] * self._shape.cells for _ in range(len(self._stated) + 1)]
        self._position = 0
        self.data: list[Data] = []
        self.paths: list[Path] = []
        self._warnings: tuple[str, ...] = ()

    def _room(self) -> int | None:
        """Move on to the first segment that lacks trials, and give how many. None if all are full."""
        while self._position < len(self._stated):
            missing = sum(self._stated[self._position]) - sum(self._found[self._position])
            if missing > 0:
                return missing
            self._position += 1
        return None

    def _count(self, counts: Sequence[int]) -> None:
        self._found[self._position] = list(map(add, self._found[self._position], counts))

    def _take(self, cells: Cells) -> None:
        while len(cells):
            room = self._room()
            part = cells[:room]
            self._count(tally(part, self._shape))
            if room is not None:
                self._order.switch(self._models[self._position])
            self._order.add(part)
            if self._sink and room is not None:
                self._sink(part)
            cells = cells[len(part) :]

    def read(self, paths: Sequence[Path], data_format: DataFormat | None, progress: Progress | None) -> None:
        design = design_of(self._policy)
        reader = DataReader(self._shape, data_format, progress, readings_of([design] if design else []))
        self.paths = reader.sources(paths)
        for path in self.paths:
            self.data.append(item := reader.read_record(path, self._take))
            if item.kind == "counts":
                self._room()
                self._count(flat(item.table))
        self._warnings = reader.finish()

    def _mismatch(self) -> str | None:
        digests = [item.sha256 for item in self.data]
        if self._claim.get("data_sha256", digests) not in (digests, list(listed_hashes(self.data, self.paths))):
            return "the SHA-256 of the files is not the certificate's; give the same files, in the same order"
        if self._found[:-1] != self._stated:
            return "the trials do not give the certificate's counts"
        if any(self._found[-1]) and not self._claim["stopped_early"]:
            return f"the files hold {sum(self._found[-1])} trials that the certificate leaves out"
        return None

    def applied_to(self, outcome: Outcome) -> Outcome:
        """The outcome of the accepted certificate, once its data have been read."""
        design, fault = design_of(self._policy), repeated_data(self.data, self.paths) or self._order.fault()
        reason = self._mismatch() or (design and calibration_among(design, self.data, self.paths))
        if reason := reason or (fault if self._claim["target_bits"] is not None else None):
            return Outcome("rejected", reason=f"data: {reason}")
        recounted = replace(
            outcome,
            claim=f"{outcome.claim} The data files give these counts.",
            notes=tuple(item.note for item in self.data),
            not_checked=tuple(text for text in outcome.not_checked if text != DATA_NOT_CHECKED),
            warnings=outcome.warnings + self._warnings,
        )
        return with_doubts(recounted, (fault,) if fault else (), self._policy)
