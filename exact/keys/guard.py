"""The tests that a key's trials and counts must pass: those of any run, on all five kinds of trial."""

import lzma
from collections.abc import Sequence
from fractions import Fraction
from math import log2

import numpy as np
from numpy.typing import NDArray

from exact.keys.table import model_of_tests
from exact.models.model import Model
from exact.models.shape import Shape
from exact.models.tables import Table, flat
from exact.models.trials import Cells
from exact.plausibility.doubts import behaviour_doubt, settings_doubt
from exact.plausibility.findings import Finding, found
from exact.plausibility.misfits import misfit, settings_misfit
from exact.plausibility.order import Order
from exact.plausibility.outcomes import OutcomeOrder
from exact.proofs.guard import Guard, findings_in_counts

WIDE = Shape(2, 3, 2)
"""The shape in which the trials are read. Alice never has the third setting."""
TEST_ROWS, KEY_ROW, LEFT_OUT_ROW = (0, 1, 3, 4), 2, 5
_ALICE = Shape(1, 3, 2)
_TEST_OF_ROW = np.array([0, 1, 0, 2, 3], np.uint16)
_SIGNALLING = "Alice's outcomes at x = 0 are distributed differently in the key trials and in the tests"


def _in_wide_rows(values: Sequence[Fraction | int]) -> list[Fraction | int]:
    """From the order of a key table's inputs."""
    return [values[0], values[1], values[4], values[2], values[3], 0, 0, 0, 0]


def _wide_model(inputs: tuple[Fraction, ...]) -> Model:
    """Only its settings are used."""
    return Model.ns(shape=WIDE, inputs=_in_wide_rows(inputs))


def _tests_among(cells: Cells) -> Cells:
    """The test trials among those of the wide shape, as cells of a QEF."""
    rows = cells // np.uint16(4)
    is_test = (rows != KEY_ROW) & (rows < LEFT_OUT_ROW)
    return np.asarray(_TEST_OF_ROW[rows[is_test]] * np.uint16(4) + cells[is_test] % np.uint16(4))


def findings_in_key_counts(
    inputs: tuple[Fraction, ...], counts: Table[int], key_trials: int, *, is_whole_run: bool = True
) -> list[Finding]:
    """Each key trial adds to the score, so their number is held against the test share."""
    model = _wide_model(inputs)
    totals = tuple((int(total), 0, 0, 0) for total in _in_wide_rows((*map(sum, counts), key_trials)))
    of_kinds = found("contradiction", settings_misfit(model, totals)) or found("doubt", settings_doubt(model, totals))
    if of_kinds and not findings_in_counts([(model_of_tests(inputs), counts)], is_whole_run=False):
        share = sum(flat(counts)) / (sum(flat(counts)) + key_trials)
        words = (
            f"{share:.4g} of the kept trials are tests, and the table is for a test share of {float(1 - inputs[4]):.4g}"
        )
        return [Finding(of_kinds[0].weight, f"{words}; the key trials are those with x = 0 and y = 2 alone")]
    return of_kinds + findings_in_counts([(model_of_tests(inputs), counts)], is_whole_run=is_whole_run)


def findings_in_alices(inputs: tuple[Fraction, ...], counts: Table[int], of_key: tuple[int, int]) -> list[Finding]:
    """Her device cannot tell a key trial from a test with x = 0. `of_key` counts her two outcomes in the key trials."""
    own = (*((row[0] + row[1], row[2] + row[3]) for row in counts[:2]), of_key)
    chances = (inputs[0], inputs[1], inputs[4])
    model = Model.from_vertices([[[1, 0]] * 3, [[0, 1]] * 3], shape=_ALICE, inputs=[p / sum(chances) for p in chances])
    if behaviour_doubt(model, own) is None:
        return []
    return found("contradiction" if misfit([(model, own)]) else "doubt", _SIGNALLING)


def entropy(*weights: Fraction | int) -> float:
    """The entropy of the distribution in these proportions, times their sum. It serves plans and warnings alone."""
    return sum(float(weight) * (log2(sum(weights)) - log2(weight)) for weight in weights if float(weight))


def lacking_bits(row: Sequence[Fraction | int]) -> float:
    """What Bob lacks of Alice's outcomes, in trials with these four results."""
    return entropy(row[0], row[2]) + entropy(row[1], row[3])


def doubt_of_disclosure(rows: Table[int], disclosed: int) -> str | None:
    """Say if fewer bits are disclosed than error correction needs.

    It is only a warning, since a laboratory may encrypt its messages with an older key.
    """
    limit = sum(map(lacking_bits, rows))
    if disclosed and 10 * disclosed >= 9 * limit:
        return None
    return (
        f"{disclosed} disclosed bits are too few to correct these trials and compare a hash, which takes over "
        f"{limit:.0f}; unless the messages were encrypted, more was disclosed, and the key is not secret"
    )


class KeyGuard:
    """Takes trials of the wide shape in order. `tests` guards the test trials alone, which the others would dilute."""

    def __init__(self, inputs: tuple[Fraction, ...]) -> None:
        self._inputs, self.tests = inputs, Guard(model_of_tests(inputs))
        self._kinds, self._outcomes = Order(_wide_model(inputs)), OutcomeOrder(Shape(1))
        self._key_trials = 0

    def add(self, cells: Cells) -> Cells:
        """Take the next trials, and give the tests among them."""
        rows, tests = cells // np.uint16(4), _tests_among(cells)
        self.tests.add(tests)
        self._kinds.add_settings(rows[rows < LEFT_OUT_ROW])
        self._outcomes.add(alices := cells[rows == KEY_ROW] // np.uint16(2) % np.uint16(2))
        self._key_trials += len(alices)
        return tests

    def findings(self, counts: Table[int], key_row: Sequence[int] | None) -> list[Finding]:
        """What the order of the trials shows, and Alice's outcomes in the key trials if they are known."""
        findings = found("contradiction", self._kinds.fault()) + self.tests.in_trials(counts)
        if key_row is None:
            return findings
        of_key = key_row[0] + key_row[1], key_row[2] + key_row[3]
        if self._key_trials == sum(of_key):
            findings += found("sorted", self._outcomes.sign_of_sorting((of_key, (0, 0))))
        return findings + findings_in_alices(self._inputs, counts, of_key)


def findings_in_raw_key(
    outcomes: NDArray[np.uint8], inputs: tuple[Fraction, ...], counts: Table[int], bits: int
) -> list[Finding]:
    """Signs that a string is not Alice's outcomes in the run of these counts, whose key has so many bits."""
    ones = int(np.count_nonzero(outcomes))
    of_key = (
        len(outcomes) - ones - sum(row[0] + row[1] for row in counts),
        ones - sum(row[2] + row[3] for row in counts),
    )
    if min(of_key) < 0 or (own := findings_in_alices(inputs, counts, of_key)):
        weight = "contradiction" if min(of_key) < 0 else own[0].weight
        return found(weight, "the string has another share of ones than Alice's outcomes in the tests")
    (order := OutcomeOrder(Shape(1))).add(outcomes.astype(np.uint16))
    if sorting := order.sign_of_sorting(((len(outcomes) - ones, ones), (0, 0))):
        return found("sorted", sorting)
    # Fewer than 2^(bits − 64) strings pack that well, and a source of so many bits hardly gives one of them.
    if 8 * len(lzma.compress(np.packbits(outcomes).data, preset=1)) + 64 < bits:
        return found("contradiction", "the string is too regular to hold the key, as if a stretch were repeated")
    return []
