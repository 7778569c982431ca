"""How long a key may be (proofs_notes/keys.md, "The rule")."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import comb, prod

from exact.errors import InputError, LimitError, located
from exact.keys.guard import doubt_of_disclosure, findings_in_key_counts
from exact.keys.table import KeyTable, KeyVerification
from exact.limits import TRIALS
from exact.models.shape import CHSH
from exact.models.tables import Table, TableLike, fitted, flat, to_table
from exact.numbers.enclosure import Enclosure
from exact.numbers.logarithms import LogSum
from exact.numbers.parsing import Numeric, to_count
from exact.numbers.rounding import figure
from exact.plausibility.doubts import equal_rows_doubt
from exact.plausibility.findings import Finding, obstacle, words_of
from exact.proofs.prices import to_error
from exact.proofs.validity import Decided


@dataclass(frozen=True)
class KeyLength(Decided):
    """The answer of `key_length`. If it is proved, a key of `bits` bits is within `error` of a secret, uniform one.

    `score` encloses log2(T)/β. Besides the key it pays for `disclosed`, `leak_bits`, `parity_bits` and the error.
    """

    reason: str | None
    bits: int
    verification: KeyVerification
    counts: Table[int]
    key_trials: int
    disclosed: int
    error: Fraction
    score: Enclosure | None
    leak_bits: int
    parity_bits: Enclosure
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def leak(totals: Sequence[int]) -> int:
    """ℓ, for so many tests of each kind."""
    return 192 + (prod(comb(total + 3, 3) for total in totals) - 1).bit_length()


def parity_cost(counts: Table[int]) -> LogSum:
    """u, which pays for the string of a ⊕ b in the tests."""
    parts = [(part, sum(row)) for row in counts for part in (row[0] + row[3], row[1] + row[2])]
    return LogSum.of((part, Fraction(total, part)) for part, total in parts if part)


def _score(table: KeyTable, counts: Table[int], key_trials: int) -> LogSum | None:
    product = LogSum.of_product([*zip(flat(counts), flat(table.table), strict=True), (key_trials, table.key)])
    return product and product * (1 / table.beta)


def to_disclosed(value: object) -> int:
    with located("disclosed"):
        return to_count(value)


def judge(
    table: KeyTable,
    counts: Table[int],
    key_row: tuple[int, ...],
    disclosed: object,
    error: object,
    findings: Sequence[Finding],
    despite_doubts: bool,
) -> KeyLength:
    """Decide the length of a key, given what was found in the trials and their files.

    `key_row` counts the key trials' results.
    """
    key_trials = sum(key_row)
    messages, risk, trials = to_disclosed(disclosed), to_error(error), sum(flat(counts)) + key_trials
    if trials > TRIALS:
        raise LimitError("the counts are past the limit of 10^18 trials")
    score, leaked, parities = _score(table, counts, key_trials), leak(list(map(sum, counts))), parity_cost(counts)
    findings = [*findings, *findings_in_key_counts(table.inputs, counts, key_trials, is_whole_run=False)]
    # Equal totals show in the certificate, so that doubt is left to stop the hashing.
    others = equal_rows_doubt(counts), doubt_of_disclosure((*counts, key_row), messages)
    warnings = (*words_of(findings, "doubt"), *filter(None, others))
    verification = table.verify()
    figures = (
        counts,
        key_trials,
        messages,
        risk,
        None if score is None else score.enclosure(),
        leaked,
        parities.enclosure(),
    )
    none = KeyLength("rejected", None, 0, verification, *figures, warnings)
    if not verification:
        return replace(none, verdict=verification.verdict, reason=f"the table is not proved: {verification.reason}")
    if blocking := obstacle(findings, despite_doubts):
        return replace(none, reason=blocking.refusal("a key"))
    if score is None:
        return replace(none, reason="a trial fell where the table is 0, so the product is 0")
    room = score - parities - LogSum.of([(1 + 1 / table.beta, 2 / risk)]) - (messages + leaked)
    if (bits := room.floor()) < 1:
        lacking = figure(1 - room.enclosure().lower, 4, up=True)
        return replace(none, reason=f"these trials give no key: their score lacks {lacking} bits")
    if bits + messages > trials:
        return replace(none, reason="the counts contradict the assumptions: they score more bits than Alice has")
    return replace(none, verdict="proved", bits=bits)


def key_length(
    table: KeyTable,
    counts: TableLike,
    *,
    key_trials: int,
    disclosed: int,
    error: Numeric,
    despite_doubts: bool = False,
) -> KeyLength:
    """Prove the most bits that a key may have, from the 16 counts of the tests and the number of key trials.

    `disclosed` is the length of one string that fixes all which error correction and the compared hash let out.

    >>> wins = ["1.012783", "0.944092", "0.944092", "1.012783"]
    >>> table = KeyTable([wins] * 3 + [wins[1::-1] + wins[:2]], "0.0005", "1.0001826", test_share="13/256")
    >>> counts = [[7903, 1619, 1618, 7903], [7903, 1618, 1619, 7903], [7902, 1619, 1619, 7903]]
    >>> counts += [[1619, 7903, 7902, 1619]]
    >>> key_length(table, counts, key_trials=1423828, disclosed=296581, error="1e-10").bits
    501981
    """
    if not isinstance(table, KeyTable):
        raise InputError("expected a KeyTable, such as the `table` of what design_key gives")
    with located("counts"):
        tests = fitted(to_table(counts, to_count), CHSH)
    with located("key trials"):
        kept = to_count(key_trials)
    return judge(table, tests, (kept, 0, 0, 0), disclosed, error, (), despite_doubts)
