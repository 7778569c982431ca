"""What a report shows of an accepted review."""

from collections.abc import Iterator
from fractions import Fraction
from html import escape
from typing import Any

from certificates.pages import charts
from exact.models.shape import CHSH, to_shape
from exact.numbers.rounding import figure

_MAKING = {
    "printed": "The printed table was used as it stands.",
    "scaled": "The printed table was scaled down until it was valid. The result stands below.",
    "calibrated": "The table below was used. It prints like the paper's, and was chosen for the calibration.",
}


def sections(claim: dict[str, Any], proof: dict[str, Any]) -> Iterator[str]:
    shape = to_shape(claim.get("shape", CHSH))

    def table(rows: Any) -> str:
        return charts.cell_table([[escape(str(entry)) for entry in row] for row in rows], shape)

    if claim["printed"]:
        yield f"<h3>The table, as the paper prints it</h3>{table(claim['printed']['figures'])}"
    if claim["counts"]:
        yield f"<h3>The counts of the run</h3>{table(claim['counts'])}"
    for source in claim.get("calibration", [])[:1]:
        yield f"<h3>The counts of the calibration</h3>{table(source['counts'])}"
    if claim["verdict"] == "proved":
        yield f"<p>{_MAKING[claim['making']]}</p>"
        return
    rows = "".join(
        f"<tr><td>{figure(Fraction(step['beta']), 7)}</td><td>{len(step['rows'])}</td><td>"
        f"{'no table scores' if step['bound'] is None else figure(Fraction(step['bound']), 9, up=True)}</td></tr>"
        for step in proof["steps"]
    )
    yield (
        "<details><summary>The bound at each power</summary><table><tr><th>power</th><th>constraints used</th>"
        f"<th>log2 T is at most</th></tr>{rows}</table></details>"
    )
