"""What a report shows of an accepted key table, or of the length of a key."""

from collections.abc import Iterator

from certificates.pages import charts
from certificates.records.accepted import Accepted
from certificates.records.keys import table_of
from exact.models.shape import CHSH
from exact.numbers.rounding import figure


def sections(accepted: Accepted) -> Iterator[str]:
    table = table_of(accepted.document["claim"])
    if accepted.kind == "key":
        counts = [list(map(str, row)) for row in accepted.key.counts]
        yield f"<h3>The counts of the tests</h3>{charts.cell_table(counts, CHSH)}"
    yield f"<h3>The key table</h3><p>A key trial has the factor {figure(table.key, 17)}. The tests have these.</p>"
    yield charts.heat_map(table.table, CHSH)
