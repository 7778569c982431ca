"""Counts that are unlikely for independent trials of a model, and their warnings (proofs_notes/plausibility.md)."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache
from itertools import count

from flint import arb

from exact.models.model import Model
from exact.models.naming import model_name
from exact.models.tables import Table, flat
from exact.numbers.balls import enclose
from exact.numbers.logarithms import LogSum
from exact.plausibility.causes import oddest_setting
from exact.plausibility.laplace import log2_factorials
from exact.plausibility.parts import Counted, Part, behaviour_parts, pooled, pooled_and_single, settings_part
from exact.plausibility.separation import is_further_than

ALARM_BITS = 24
_RATE = f"by chance this happens less than once in 2^{ALARM_BITS}"
_TRIALS_OF_A_DISTRIBUTION = 10**6
_EQUAL_ROWS_BITS = 12


@cache
def alarm_level(freedoms: int) -> int:
    """Bits of relative entropy that counts with so many free frequencies exceed with a chance below 2^-24."""

    def log2_chance(excess: int) -> Fraction:
        def bound() -> arb:
            return (arb.const_log2() * excess).gamma_upper(freedoms, regularized=1).log() / arb.const_log2()

        return enclose(bound, 3).upper

    return freedoms + next(excess for excess in count(ALARM_BITS + freedoms) if log2_chance(excess) < -ALARM_BITS)


def _misfits(counts: Table[int], parts: Iterable[Part]) -> bool:
    """Each part is a table and a polytope whose distance is at most that of the counts from their model."""
    freedoms = sum(len(row) - 1 for row in counts if any(row))
    return freedoms > 0 and any(is_further_than(alarm_level(freedoms), part.counts, part.vertices) for part in parts)


def settings_doubt(model: Model, counts: Table[int]) -> str | None:
    part = settings_part(model, counts)
    if not _misfits(part.counts, [part]):
        return None
    return (
        f"the settings are implausible under the model: {oddest_setting(model, part.counts[0])} ({_RATE}); "
        "the model's bias or inputs may be wrong"
    )


def equal_rows_doubt(counts: Table[int]) -> str | None:
    """Equal totals are likeliest under equal probabilities, and are doubted if they are rare even then."""
    totals = [sum(row) for row in counts if any(row)]
    if len(totals) < 2 or len(set(totals)) > 1:
        return None
    chance = LogSum.of([(-sum(totals), len(totals))]) + log2_factorials([sum(totals)], totals).upper
    if (chance + _EQUAL_ROWS_BITS).sign() != -1:
        return None
    return (
        f"each setting has exactly {totals[0]} trials, as if the settings were taken one at a time (by chance this "
        f"happens less than once in 2^{_EQUAL_ROWS_BITS}); such data can calibrate, but cannot certify"
    )


def behaviour_doubt(model: Model, counts: Table[int]) -> str | None:
    if not _misfits(counts, behaviour_parts(model, counts)):
        return None
    return (
        f"the data fit the model badly: they lie well outside the model {model_name(model)}, by signalling or by "
        f"exceeding its bounds ({_RATE}); a result that assumes this model may say nothing about them"
    )


def doubts_of_fit(segments: Sequence[Counted]) -> tuple[str, ...]:
    """The first doubt about the settings and the first about the outcomes, in the counts of any model or segment."""
    parts = pooled_and_single(segments)
    firsts = (next(filter(None, (test(*part) for part in parts)), None) for test in (settings_doubt, behaviour_doubt))
    return tuple(filter(None, firsts))


def doubts_of_run(segments: Sequence[Counted]) -> tuple[str, ...]:
    """The doubts about the fit of a whole run, and the doubt about equal totals."""
    equal = next(filter(None, (equal_rows_doubt(counts) for _, counts in pooled(segments))), None)
    return doubts_of_fit(segments) + ((equal,) if equal else ())


def doubts_of_calibration(model: Model, data: Table[Fraction]) -> tuple[str, ...]:
    """The same for counts or probabilities. Probabilities are weighed as the frequencies of a million trials."""
    if all(weight.denominator == 1 for weight in flat(data)):
        return doubts_of_run([(model, tuple(tuple(map(int, row)) for row in data))])
    scale = _TRIALS_OF_A_DISTRIBUTION / sum(flat(data), Fraction(0))
    doubts = doubts_of_fit([(model, tuple(tuple(round(weight * scale) for weight in row) for row in data))])
    return tuple(f"{doubt}. These are probabilities, so a million trials were assumed" for doubt in doubts)


def are_too_alike(counts: Table[int], other: Table[Fraction]) -> bool:
    """Whether the frequencies of two tables agree far better than those of separate trials would.

    It finds the counts of a run again when they were scaled or rounded, or lack a few trials. Separate trials give a
    χ² this small about once in a million times or less.
    """
    statistic, free = Fraction(0), 0
    for row, theirs in zip(counts, other, strict=True):
        trials, weight = sum(row), sum(theirs, Fraction(0))
        # Probabilities, or counts that were scaled up, are held against the run's own noise.
        size = weight if 1 < weight < trials else Fraction(trials)
        pairs = [(Fraction(n, trials), m / weight) for n, m in zip(row, theirs, strict=True) if n and weight]
        statistic += sum(size * (p - q) ** 2 / p for p, q in pairs)
        free += max(len(pairs) - 1, 0)
    return free >= 8 and 20 * statistic < free - 6
