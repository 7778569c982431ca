"""The one test of whether counts fit a model, and its warnings (proofs_notes/plausibility.md)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import count, product

from flint import arb

from exact.models.model import Model, behaviours_of, is_quantum
from exact.models.naming import model_name
from exact.models.shape import CHSH, Shape, joint, labels, variables
from exact.models.stored import stored_vertices
from exact.models.tables import Table, flat, in_rows
from exact.models.vertices import VertexList
from exact.numbers.balls import enclose
from exact.numbers.rounding import figure
from exact.plausibility.separation import is_further_than

ALARM_BITS = 24
_RATE = f"by chance this happens less than once in 2^{ALARM_BITS}"
_TRIALS_OF_A_DISTRIBUTION = 10**6


@cache
def alarm_level(freedoms: int) -> int:
    """Bits of relative entropy that counts with so many free frequencies exceed with a chance below 2^-24."""

    def log2_chance(excess: int) -> Fraction:
        def bound() -> arb:
            return (arb.const_log2() * excess).gamma_upper(freedoms, regularized=1).log() / arb.const_log2()

        return enclose(bound, 3).upper

    return freedoms + next(excess for excess in count(ALARM_BITS + freedoms) if log2_chance(excess) < -ALARM_BITS)


def _misfits(counts: Table[int], parts: Iterable[tuple[Table[int], VertexList]]) -> bool:
    """Each part is a table and a polytope whose distance is at most that of the counts from their model."""
    freedoms = sum(len(row) - 1 for row in counts if any(row))
    return freedoms > 0 and any(is_further_than(alarm_level(freedoms), *part) for part in parts)


def _parts_of_three_parties(counts: Table[int]) -> Iterator[tuple[Table[int], VertexList]]:
    """One party's outcome does not depend on the others' settings, and given it they obey Tsirelson's bounds."""
    one, none = Fraction(1), Fraction(0)
    constant = VertexList.of([(one, none) * 4, (none, one) * 4], 8)
    for bit, setting in product((4, 2, 1), (0, 1)):
        rows = [row for z, row in enumerate(counts) if z & bit == bit * setting]
        given = [tuple(tuple(n for c, n in enumerate(row) if c & bit == own) for row in rows) for own in (0, bit)]
        yield tuple((sum(first), sum(second)) for first, second in zip(*given, strict=True)), constant
        yield from ((table, stored_vertices("tsirelson")) for table in given)


def _parts(model: Model, counts: Table[int]) -> Iterable[tuple[Table[int], VertexList]]:
    """The quantum set is tested by polytopes around it (plausibility.md, "The quantum model")."""
    if not is_quantum(model):
        return [(counts, behaviours_of(model).vertices)]
    return [(counts, stored_vertices("tsirelson"))] if model.shape == CHSH else _parts_of_three_parties(counts)


def _events(shape: Shape) -> Iterator[tuple[str, list[int]]]:
    """Each party's settings and each joint setting, with the rows that make them up."""
    names, settings = variables(shape)[0], joint(shape.settings, shape.parties)
    for party, name in enumerate(names):
        for x in range(shape.settings):
            yield f"{name} = {x}", [row for row, z in enumerate(settings) if z[party] == x]
    for row, label in enumerate(labels(shape.settings, shape.parties)):
        yield f"{''.join(names)} = {label}", [row]


def _oddest_setting(model: Model, totals: Sequence[int]) -> str:
    """The setting whose frequency is furthest from those allowed, in words."""
    gaps = []
    for name, rows in _events(model.shape):
        seen = Fraction(sum(totals[row] for row in rows), sum(totals))
        chances = [sum((mu[row] for row in rows), Fraction(0)) for mu in model.settings]
        gaps.append((name, seen, min(max(seen, min(chances)), max(chances))))
    name, seen, nearest = max(gaps, key=lambda gap: abs(gap[1] - gap[2]))
    if seen == nearest:
        return "no allowed distribution has their frequencies"
    return f"{name} has frequency {figure(seen, 5)}, and the nearest allowed probability is {figure(nearest, 5)}"


def settings_doubt(model: Model, counts: Table[int]) -> str | None:
    totals = tuple(map(sum, counts))
    if not _misfits((totals,), [((totals,), VertexList.of(model.settings, model.shape.inputs))]):
        return None
    return (
        f"the settings are implausible under the model: {_oddest_setting(model, totals)} ({_RATE}); "
        "the model's bias or inputs may be wrong"
    )


def behaviour_doubt(model: Model, counts: Table[int]) -> str | None:
    if not _misfits(counts, _parts(model, counts)):
        return None
    return (
        f"the data fit the model badly: they lie well outside the model {model_name(model)}, by signalling or by "
        f"exceeding its bounds ({_RATE}); a result that assumes this model may say nothing about them"
    )


def doubts_of_run(segments: Sequence[tuple[Model, Table[int]]]) -> tuple[str, ...]:
    """The first doubt about the settings and the first about the outcomes, in the counts of any model or segment."""
    by_model: dict[Model, list[tuple[int, ...]]] = defaultdict(list)
    for model, counts in segments:
        by_model[model].append(flat(counts))
    pooled = [
        (model, in_rows([sum(cell) for cell in zip(*tables, strict=True)], model.shape.outputs))
        for model, tables in by_model.items()
    ]
    parts = list(dict.fromkeys([*pooled, *segments]))
    firsts = (next(filter(None, (test(*part) for part in parts)), None) for test in (settings_doubt, behaviour_doubt))
    return tuple(filter(None, firsts))


def doubts_of_calibration(model: Model, data: Table[Fraction]) -> tuple[str, ...]:
    """The same for counts or probabilities. Probabilities are weighed as the frequencies of a million trials."""
    whole = all(weight.denominator == 1 for weight in flat(data))
    scale = 1 if whole else _TRIALS_OF_A_DISTRIBUTION / sum(flat(data), Fraction(0))
    return doubts_of_run([(model, tuple(tuple(round(weight * scale) for weight in row) for row in data))])
