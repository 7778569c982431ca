"""The tables of counts that are tested, each with the polytope that it should lie in."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple, TypeAlias

from exact.models.model import Model, behaviours_of, is_quantum
from exact.models.shape import CHSH
from exact.models.stored import stored_vertices
from exact.models.tables import Table, flat, in_rows
from exact.models.vertices import VertexList

Counted: TypeAlias = tuple[Model, Table[int]]


class Part(NamedTuple):
    """Counts, the vertices of their behaviours, and those of the distribution of their rows."""

    counts: Table[int]
    vertices: VertexList
    settings: Table[Fraction]


def pooled(segments: Sequence[Counted]) -> list[Counted]:
    """The counts under each model."""
    by_model: dict[Model, list[tuple[int, ...]]] = defaultdict(list)
    for model, counts in segments:
        by_model[model].append(flat(counts))
    return [
        (model, in_rows([sum(cell) for cell in zip(*tables, strict=True)], model.shape.outputs))
        for model, tables in by_model.items()
    ]


def pooled_and_single(segments: Sequence[Counted]) -> list[Counted]:
    return list(dict.fromkeys([*pooled(segments), *segments]))


def settings_part(model: Model, counts: Table[int]) -> Part:
    """The settings, as the outcomes of a table of one row."""
    return Part((tuple(map(sum, counts)),), VertexList.of(model.settings, model.shape.inputs), ((Fraction(1),),))


def _parts_of_three_parties(model: Model, counts: Table[int]) -> Iterator[Part]:
    """One party's outcome does not depend on the others' settings, and given it they obey Tsirelson's bounds."""
    one, none = Fraction(1), Fraction(0)
    constant = VertexList.of([(one, none) * 4, (none, one) * 4], 8)
    for bit, setting in product((4, 2, 1), (0, 1)):
        chosen = [z for z in range(8) if z & bit == bit * setting]
        weights = [[mu[z] for z in chosen] for mu in model.settings]
        settings = tuple(tuple(weight / sum(row) for weight in row) for row in weights if any(row))
        given = [tuple(tuple(n for c, n in enumerate(counts[z]) if c & bit == own) for z in chosen) for own in (0, bit)]
        yield Part(tuple((sum(first), sum(second)) for first, second in zip(*given, strict=True)), constant, settings)
        yield from (Part(table, stored_vertices("tsirelson"), settings) for table in given)


def behaviour_parts(model: Model, counts: Table[int]) -> Iterable[Part]:
    """The tables and polytopes by which the outcomes are tested.

    The quantum set is tested by polytopes around it (plausibility.md, "The quantum model").
    """
    if not is_quantum(model):
        return [Part(counts, behaviours_of(model).vertices, model.settings)]
    if model.shape == CHSH:
        return [Part(counts, stored_vertices("tsirelson"), model.settings)]
    return _parts_of_three_parties(model, counts)
