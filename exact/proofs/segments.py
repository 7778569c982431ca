"""The parts of a run, and the product of their PEF values."""

from collections.abc import Iterable
from dataclasses import dataclass

from exact.display import Shown
from exact.models.tables import Table, flat, in_rows
from exact.numbers.logarithms import LogSum
from exact.proofs.validity import Verification


@dataclass(frozen=True)
class Segment(Shown):
    """Consecutive trials that were scored with one PEF."""

    verification: Verification
    counts: Table[int]


def total_counts(tables: Iterable[Table[int]]) -> Table[int]:
    tables = list(tables)
    return in_rows([sum(cell) for cell in zip(*map(flat, tables), strict=True)], len(tables[0][0]))


def log_product(segments: Iterable[Segment]) -> LogSum | None:
    """log2 T, or None if T is 0."""
    terms = [term for s in segments for term in zip(flat(s.counts), flat(s.verification.pef.table), strict=True)]
    return LogSum.of_product(terms)
