"""Score trials in chunks as they arrive."""

from numpy.typing import ArrayLike

from exact.models.model import Model
from exact.models.trials import to_cell_numbers
from exact.numbers.parsing import Numeric
from exact.proofs.entropy import Certification
from exact.proofs.goals import SideInformation, to_goal
from exact.proofs.pef import Pef
from exact.proofs.scoring import Scorer
from exact.proofs.validity import verify


class Accumulator:
    """The running state of one experiment. Unlike pefcert's values it is mutable, so feed it from one thread.

    With `stop_early`, which needs `bits` and `max_trials`, it takes trials up to the first at which the target is
    met, or up to `max_trials`. The result does not depend on how the trials are cut into chunks.

    >>> run = Accumulator(Pef([[1] * 4] * 4, beta=1), Model.ns(), epsilon="0.01")
    >>> run.add([[0, 1, 1, 0], [1, 1, 0, 0]])
    2
    >>> run.result().counts[1]
    (0, 0, 1, 0)
    """

    def __init__(
        self,
        pef: Pef,
        model: Model,
        *,
        epsilon: Numeric,
        bits: Numeric | None = None,
        kappa: Numeric | None = None,
        max_trials: int | None = None,
        stop_early: bool = False,
        side_information: SideInformation | None = None,
    ) -> None:
        goal = to_goal(epsilon, kappa, bits, model, side_information)
        self._scorer = Scorer(verify(pef, model), goal, max_trials, stop_early)

    @property
    def trials(self) -> int:
        """The number of trials taken so far."""
        return self._scorer.trials

    @property
    def stopped(self) -> bool:
        """Whether early stopping has ended the run, so that further trials are ignored."""
        return self._scorer.stopped

    def switch(self, pef: Pef, model: Model | None = None) -> None:
        """Score the coming trials with another PEF of the same power, chosen from the past trials only."""
        self._scorer.switch(verify(pef, model or self._scorer.segments[-1].verification.model))

    def add(self, trials: ArrayLike) -> int:
        """Take rows of settings and then outcomes, counted from 0, and return how many were used.

        A chunk with a bad row is refused whole.
        """
        return self._scorer.add_cells(to_cell_numbers(trials, self._scorer.shape, self.trials + 1))

    def result(self) -> Certification:
        """The verdict on the trials so far."""
        return self._scorer.result()


def scorer_of(run: Accumulator) -> Scorer:
    return run._scorer
