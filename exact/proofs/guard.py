"""The one guard of a run: every test that its trials and counts must pass (docs/doubts.md)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exact.models.model import Model
from exact.models.tables import Table, flat
from exact.models.trials import Cells
from exact.plausibility.doubts import doubts_of_fit, doubts_of_run
from exact.plausibility.findings import Finding, found
from exact.plausibility.marks import Marker, Recogniser
from exact.plausibility.misfits import misfit
from exact.plausibility.order import Order
from exact.plausibility.outcomes import Ending, OutcomeOrder
from exact.plausibility.parts import Counted
from exact.proofs.contradictions import too_regular
from exact.proofs.segments import Segment, total_counts


def findings_in_counts(parts: Sequence[Counted], *, is_whole_run: bool = True) -> list[Finding]:
    """What counts show against their models. Equal totals mean nothing in a block that ends where its score says."""
    doubts = doubts_of_run(parts) if is_whole_run else doubts_of_fit(parts)
    # Counts that leave the model beyond any doubt also raise a doubt, so an honest block is tested only once.
    return found("doubt", *doubts) + found("contradiction", misfit(parts) if doubts or is_whole_run else None)


@dataclass(frozen=True)
class GuardState:
    """What a guard hands on. It may be published, since the counts are the receipt's and the marks are of settings."""

    counts: Table[int] | None = None
    marks: tuple[bytes, ...] = ()


class Guard:
    """Takes the trials of a run in order. It sees repeats across blocks, and faults too slight for one block.

    A guard that starts from an `earlier` one's state pools its counts, and knows its trials if they come again.
    It keeps up to `most_marks` marks of the current block, and one more of its end.
    """

    def __init__(self, model: Model, earlier: GuardState | None = None, *, most_marks: int = 0) -> None:
        self._model, self._earlier = model, earlier or GuardState()
        self._order, self._outcomes = Order(model), OutcomeOrder(model.shape)
        self._marker, self._recogniser = (
            Marker(model, most_marks) if most_marks else None,
            Recogniser(self._earlier.marks),
        )
        self._pooled, self._trials = self._earlier.counts, 0
        self._noted: dict[Finding, None] = {}
        self._ending = Ending()
        self.doubts_of_files: tuple[str, ...] = ()
        """What the reader of the trials has found so far."""

    def switch(self, model: Model) -> None:
        """The coming trials have that model."""
        self._order.switch(model)

    def note(self, *findings: Finding) -> None:
        """Take what was found in the files that the trials come from."""
        self._noted |= dict.fromkeys(findings)

    @property
    def noted(self) -> list[Finding]:
        return [*self._noted, *found("doubt", *self.doubts_of_files)]

    @property
    def has_a_past(self) -> bool:
        return bool(self._earlier.marks)

    def recognises(self, cells: Cells) -> bool:
        """Whether an earlier guard has seen some of these trials. They must be given in order, and before `add`."""
        return self.has_a_past and self._recogniser.add(cells // np.uint16(self._model.shape.outputs)) is not None

    def add(self, cells: Cells, *, are_counted: bool = True) -> None:
        """Trials beyond the end of a run are not counted, but still show how the settings were chosen."""
        settings = cells // np.uint16(self._model.shape.outputs)
        self._order.add_settings(settings)
        if self._marker:
            self._marker.add(settings)
        if are_counted:
            self._outcomes.add(cells)
            self._ending.add(cells)
            self._trials += len(cells)

    def in_trials(self, counts: Table[int]) -> list[Finding]:
        """What the files and the order of the trials show. `counts` are those since the last block ended."""
        # Some of them may have come as counts, which have no order.
        is_ordered = 0 < self._trials == sum(flat(counts))
        sorting = self._outcomes.sign_of_sorting(counts) if is_ordered else None
        filling = self._ending.sign_of_filling(counts) if is_ordered and not self.doubts_of_files else None
        findings = [*self.noted, *found("contradiction", self._order.fault()), *found("sorted", sorting)]
        return findings + found("doubt", filling)

    def in_block(self, block: Segment, bits: int, *, is_whole_run: bool) -> list[Finding]:
        """All that stands against a block that is to give so many bits, alone and with the blocks before it."""
        findings = findings_in_counts([(self._model, block.counts)], is_whole_run=is_whole_run)
        if self._pooled:
            pooled = findings_in_counts([(self._model, total_counts([self._pooled, block.counts]))], is_whole_run=False)
            findings += [finding for finding in pooled if finding.weight not in {own.weight for own in findings}]
        in_trials = self.in_trials(block.counts)
        findings = sorted([*in_trials, *findings], key=lambda finding: finding.weight == "sorted")
        return findings + found("contradiction", too_regular([block], bits))

    def end_block(self, counts: Table[int]) -> None:
        self._order.pin()
        if self._marker:
            self._marker.restart()
        self._pooled = total_counts([self._pooled, counts]) if self._pooled else counts
        self._outcomes, self._ending, self._trials = OutcomeOrder(self._model.shape), Ending(), 0

    @property
    def marks(self) -> tuple[bytes, ...]:
        return self._marker.marks if self._marker else ()
