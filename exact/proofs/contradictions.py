"""Counts that show a claim's assumptions to be false (proofs_notes/entropy.md, "Counts that contradict the claim")."""

from collections.abc import Sequence
from fractions import Fraction

from exact.models.model import Model, behaviours_of, is_quantum
from exact.models.tables import Table, flat
from exact.numbers.logarithms import LogSum
from exact.numbers.rounding import figure
from exact.proofs.segments import Segment, log_product, total_counts

_SURPRISE_BITS = 64
_CAUSE = "the counts contradict the assumptions"


def description_length(counts: Table[int]) -> LogSum:
    """L = H + cells·log2(n + 1) + 64, which no claim about these outputs may exceed."""
    entropy = [(count, Fraction(sum(row), count)) for row in counts for count in row if count]
    return LogSum.of([*entropy, (len(flat(counts)), sum(flat(counts)) + 1)]) + _SURPRISE_BITS


def _at_most(value: LogSum, bound: LogSum | Fraction | int) -> bool:
    """A comparison that the precision cannot decide counts against the claim."""
    return (value - bound).sign() in (-1, 0)


def _unexplained_product(segments: Sequence[Segment], which: str) -> str | None:
    product = log_product(segments)
    length = description_length(total_counts(segment.counts for segment in segments))
    most = length * segments[0].verification.pef.beta + _SURPRISE_BITS
    if product is None or _at_most(product, most):
        return None
    return (
        f"{_CAUSE}: log2 T{which} is {figure(product.enclosure().lower)}, and for outputs as regular as these the "
        f"model allows at most {figure(most.enclosure().upper, up=True)}, but for a chance of 2^-63"
    )


def contradiction(segments: Sequence[Segment], bits: Fraction, needed: LogSum, misfit: str | None) -> str | None:
    """Why a claim of `bits` would be true only because its assumptions are false.

    log2 T had to reach `needed`. `misfit` says why the counts cannot have come from their models, if they cannot.
    """
    others = [segment for segment in segments if not is_deterministic(segment.verification.model)]
    rests_on_others = bool(others) and (
        len(others) == len(segments) or _at_most(needed, log_product(others) or LogSum())
    )
    if bits > 0 and not rests_on_others:
        return (
            "the assumptions contradict each other: the claim rests on a deterministic model, such as local, which "
            "has no randomness and makes success less likely than kappa; use a model such as tsirelson"
        )
    return f"{_CAUSE}: {misfit}" if misfit else too_regular(segments, bits)


def too_regular(segments: Sequence[Segment], bits: Fraction | int) -> str | None:
    """Why these outputs cannot have earned their product, or cannot hold so many bits."""
    parts = {"": segments}
    if len(segments) > 1:
        parts |= {f" of segment {number}": [segment] for number, segment in enumerate(segments, 1)}
    for which, part in parts.items():
        if reason := _unexplained_product(part, which):
            return reason
    length = description_length(total_counts(segment.counts for segment in segments))
    if not _at_most(LogSum() + bits, length):
        most = figure(length.enclosure().upper, up=True)
        return f"{_CAUSE}: the outputs hold at most {most} bits, which is fewer than are claimed"
    return None


def is_deterministic(model: Model) -> bool:
    """Whether every vertex of the model fixes the outcomes, at the settings that can occur."""
    if is_quantum(model):
        return False
    rows, _ = behaviours_of(model).distinct_rows
    values = behaviours_of(model).vertices.values
    used = [any(chances) for chances in zip(*model.settings, strict=True)]
    return all(values[i] in (0, 1) for z, row in rows if used[z] for i in row)
