"""The tests that each block must pass before it gives bits."""

from exact.generation.blocks import Contents
from exact.models.model import Model
from exact.models.tables import Table
from exact.plausibility.doubts import doubts_of_fit, equal_rows_doubt
from exact.plausibility.misfits import misfit
from exact.plausibility.order import Order
from exact.proofs.contradictions import too_regular
from exact.proofs.segments import Segment, total_counts


def doubts_and_misfit(model: Model, counts: Table[int]) -> tuple[tuple[str, ...], str | None]:
    """Counts that leave the model beyond any doubt also raise a doubt, so honest ones are tested only once."""
    doubts = doubts_of_fit([(model, counts)])
    return doubts, misfit([(model, counts)]) if doubts else None


class Guard:
    """It remembers the whole run, so it sees repeats across blocks, and faults that are too slight for one block."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.order = Order(model)
        self._pooled: list[Table[int]] = []

    def remember(self, counts: Table[int]) -> None:
        """A block has ended with these counts."""
        self._pooled = [total_counts([*self._pooled, counts])]

    def judge(
        self, segment: Segment, contents: Contents, bits: int, is_whole_run: bool
    ) -> tuple[tuple[str, ...], str | None]:
        """The doubts about a block, and the contradiction if there is one."""
        doubts: tuple[str, ...] = ()
        fault = self.order.fault()
        for counts in dict.fromkeys([segment.counts, total_counts([*self._pooled, segment.counts])]):
            own_doubts, own_misfit = doubts_and_misfit(self._model, counts)
            doubts, fault = doubts or own_doubts, fault or own_misfit
        # Equal totals mean nothing in a block that ends where its score says.
        if is_whole_run and (equal := equal_rows_doubt(segment.counts)):
            doubts += (equal,)
        fault = fault or contents.outcomes.sign_of_sorting(contents.cells)
        return doubts, fault or too_regular([segment], bits)
