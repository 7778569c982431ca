"""A key table, and whether it is valid."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING

from exact.display import Shown
from exact.errors import InputError, argument, located
from exact.models.model import Model
from exact.models.shape import CHSH
from exact.models.tables import Table, TableLike, as_list, fitted
from exact.numbers.enclosure import Enclosure
from exact.numbers.parsing import Numeric, non_negative
from exact.proofs.pef import Pef
from exact.proofs.validity import Decided

if TYPE_CHECKING:
    from exact.quantum.decision import Decision


def to_inputs(test_share: Numeric | None, inputs: Iterable[Numeric] | None) -> tuple[Fraction, ...]:
    """The probabilities of the tests 00, 01, 10 and 11 and of a key trial, given that a trial is kept."""
    if (test_share is None) == (inputs is None):
        raise InputError(f"give one of {argument('test_share')} and {argument('inputs')}")
    if inputs is None:
        with located("test share"):
            if not 0 < (share := non_negative(test_share)) < 1:
                raise InputError("must be above 0 and below 1")
        return (share / 4,) * 4 + (1 - share,)
    with located("inputs"):
        chances = tuple(map(non_negative, as_list(inputs, "five probabilities")))
        if len(chances) != 5 or sum(chances) != 1 or not all(chances):
            raise InputError(
                "give five probabilities above 0 whose sum is exactly 1: those of the tests 00, 01, 10 and 11, "
                "and then that of a key trial"
            )
    return chances


def model_of_tests(inputs: tuple[Fraction, ...]) -> Model:
    """What the test trials follow, taken alone."""
    shares = [chance / (1 - inputs[4]) for chance in inputs[:4]]
    return Model.quantum() if len(set(shares)) == 1 else Model.quantum(inputs=shares)


@dataclass(frozen=True, init=False)
class KeyTable(Shown):
    """The factors `table` of the test trials and `key` of a key trial, and the power at which they are claimed valid.

    `test_share` is the probability of a test, with the four equally likely. `inputs` gives all five probabilities.

    >>> KeyTable([[1] * 4] * 4, beta="0.001", key="1.001", test_share="0.1").verify().verdict
    'refuted'
    """

    table: Table[Fraction]
    beta: Fraction
    key: Fraction
    inputs: tuple[Fraction, ...]

    def __init__(
        self,
        table: TableLike,
        beta: Numeric,
        key: Numeric,
        *,
        test_share: Numeric | None = None,
        inputs: Iterable[Numeric] | None = None,
    ) -> None:
        tests = Pef(table, beta)
        if tests.beta > 1:
            raise InputError("beta: the power of a key table must be at most 1")
        with located("pef"):
            object.__setattr__(self, "table", fitted(tests.table, CHSH))
        with located("key"):
            object.__setattr__(self, "key", non_negative(key))
        object.__setattr__(self, "beta", tests.beta)
        object.__setattr__(self, "inputs", to_inputs(test_share, inputs))

    @property
    def test_share(self) -> Fraction:
        return 1 - self.inputs[4]

    def verify(self, *, tolerance: Numeric | None = None, max_cells: int | None = None) -> KeyVerification:
        """Prove or refute that no quantum trial has a constraint above 1. The arguments are those of `verify`."""
        # This needs NumPy, which reading a table does not wait for.
        from exact.quantum.decision import decide

        found = decide(five_rows(self), self.beta, (self.inputs,), tolerance, max_cells)
        largest = found.largest
        if largest.upper <= 1:
            return KeyVerification("proved", self, largest, None, found)
        if largest.lower <= 1:
            return KeyVerification("undecided", self, largest, found.evidence.obstacle, found)
        reason = f"its constraint is above 1 for {found.evidence.strategy.words()}"
        return KeyVerification("refuted", self, largest, reason, found)


def five_rows(table: KeyTable) -> Table[Fraction]:
    """The table as the quantum prover takes it."""
    return (*table.table, (table.key,) * 4)


def scaled(table: KeyTable, factor: Fraction) -> KeyTable:
    rows = [[entry * factor for entry in row] for row in table.table]
    return KeyTable(rows, table.beta, table.key * factor, inputs=table.inputs)


@dataclass(frozen=True)
class KeyVerification(Decided):
    """The answer of `KeyTable.verify`. `max_constraint` encloses the largest constraint."""

    table: KeyTable
    max_constraint: Enclosure
    reason: str | None
    _decision: Decision = field(repr=False, compare=False)

    @property
    def safe_scale(self) -> Fraction:
        """A factor that makes all 17 numbers a valid table."""
        return self._decision.safe_scale


def decision_of(result: KeyVerification) -> Decision:
    return result._decision


def repaired_from(result: KeyVerification) -> KeyVerification:
    if result:
        return result
    found = result._decision
    return scaled(result.table, result.safe_scale).verify(tolerance=found.tolerance, max_cells=found.candidate.budget)
