"""Counts that leave their model beyond any doubt, even for dependent trials (plausibility.md, lemma 4)."""

from collections.abc import Sequence
from fractions import Fraction

from exact.models.model import Model
from exact.models.tables import Table, flat
from exact.numbers.logarithms import LogSum
from exact.plausibility.causes import behaviour_cause, settings_cause
from exact.plausibility.parts import Counted, behaviour_parts, pooled_and_single, settings_part
from exact.plausibility.separation import is_further_than

_SURPRISE_BITS = 64


def _level(cells: int, trials: int) -> LogSum:
    return LogSum.of([(cells + 2, trials + 1), (_SURPRISE_BITS, 2)])


def _totals(segments: Sequence[Counted]) -> list[int]:
    return [sum(map(sum, rows)) for rows in zip(*(counts for _, counts in segments), strict=True)]


def _settings_exceed_their_caps(segments: Sequence[Counted]) -> bool:
    """The bet r = n(z)/(n·μ_max(z)), which the stand-alone checker makes too."""
    totals = _totals(segments)
    winnings = LogSum.of(
        (sum(row), Fraction(total, sum(totals)) / max(chances))
        for model, counts in segments
        for row, total, chances in zip(counts, totals, zip(*model.settings, strict=True), strict=True)
        if any(row) and any(chances)
    )
    return (winnings - _level(segments[0][0].shape.cells, sum(totals))).sign() in (1, None)


def settings_misfit(model: Model, counts: Table[int]) -> str | None:
    """Why the totals of the rows cannot have come from the model's settings."""
    level, part = _level(model.shape.cells, sum(flat(counts))).enclosure(3).upper, settings_part(model, counts)
    if _settings_exceed_their_caps([(model, counts)]) or is_further_than(level, part.counts, part.vertices):
        return settings_cause(model, part.counts[0])
    return None


def _misfit(model: Model, counts: Table[int]) -> str | None:
    if reason := settings_misfit(model, counts):
        return reason
    level = _level(model.shape.cells, sum(flat(counts))).enclosure(3).upper
    if any(is_further_than(level, *part) for part in behaviour_parts(model, counts)):
        return behaviour_cause(model, counts)
    return None


def misfit(segments: Sequence[Counted]) -> str | None:
    """Why the counts of some model or segment cannot have come from it. Each errs less than once in 2^62."""
    for model, counts in pooled_and_single(segments):
        if reason := _misfit(model, counts):
            return reason
    if len(segments) > 1 and _settings_exceed_their_caps(segments):
        return settings_cause(segments[0][0], _totals(segments))
    return None
