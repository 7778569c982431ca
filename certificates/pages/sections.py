"""What a report shows of an accepted certificate. Nothing of any other certificate reaches this module."""

from collections.abc import Iterator
from fractions import Fraction
from html import escape
from typing import Any

from certificates.pages import charts
from certificates.records.claims import segments_of, table_of
from exact.models.naming import behaviour_name, settings_name
from exact.models.shape import CHSH, Shape, to_shape
from exact.models.tables import flat, in_rows
from exact.numbers.algebraic import to_number
from exact.numbers.logarithms import LogSum
from exact.numbers.rounding import figure

_MOST_ROWS = 400
_MOST_TABLES = 3


def _slack(bounds: dict[str, str]) -> Fraction:
    """The proved room below 1, or as a negative number the proved excess. 0 if the bounds reach 1."""
    return max(1 - Fraction(bounds["upper"]), Fraction(0)) + min(1 - Fraction(bounds["lower"]), Fraction(0))


def _table_sections(segment: dict[str, Any], proof: dict[str, Any], shape: Shape, suffix: str) -> Iterator[str]:
    table = [list(map(Fraction, row)) for row in segment["pef"]]
    yield f"<h3>The table{suffix}</h3><p>Blue is above 1 and orange below. Entries are cut to 17 digits.</p>"
    yield charts.heat_map(table, shape)
    slacks = sorted(
        (_slack(bounds), v, s) for v, row in enumerate(proof["constraints"]) for s, bounds in enumerate(row)
    )
    over = sum(slack < 0 for slack, _, _ in slacks)
    yield f"<h3>Slack of each constraint{suffix}</h3><p>Dots show the proved room below 1."
    yield f" Crosses show the excess of the {over} constraints above 1.</p>" if over else "</p>"
    yield charts.slack_chart([slack for slack, _, _ in slacks])
    rows = "".join(
        f"<tr><td>{v}</td><td>{s}</td><td>{'-' * (slack < 0)}{figure(abs(slack))}</td></tr>"
        for slack, v, s in slacks[:_MOST_ROWS]
    )
    yield (
        f"<details><summary>The {min(len(slacks), _MOST_ROWS)} tightest of {len(slacks)}, in figures</summary>"
        f"<table><tr><th>vertex</th><th>settings</th><th>slack</th></tr>{rows}</table></details>"
    )


def _witness(claim: dict[str, Any], proof: dict[str, Any], shape: Shape) -> Iterator[str]:
    vertex, settings = proof["witness"]["vertex"], proof["witness"]["settings"]
    point = tuple(to_number(proof["powers"][i]["base"]) for i in proof["vertices"][vertex])
    value = Fraction(proof["constraints"][vertex][settings]["lower"])
    model = table_of(claim)[1]
    inputs = claim.get("inputs", [None])
    if isinstance(inputs[0], list):
        model, settings = model.with_settings(inputs=inputs[settings]), 0
    where = f"{behaviour_name(point, shape) or 'the behaviour below'}, under {settings_name(model, settings)}"
    yield f"<h3>Witness</h3><p>The constraint is at least 1 + {figure(value - 1)} at {escape(where)}.</p>"
    yield charts.cell_table(in_rows([escape(str(p)) for p in point], shape.outputs), shape)


def _run(claim: dict[str, Any]) -> Iterator[str]:
    beta, trials = Fraction(claim["beta"]), 0
    targeted = claim.get("target_bits") is not None
    start = LogSum.of([(1, Fraction(claim["epsilon"])), ((1 + beta) * targeted, Fraction(claim.get("kappa", 1)))])
    points = [(0, start.enclosure().lower / beta)]
    for segment in segments_of(claim):
        counts = flat(segment["counts"])
        product = LogSum.of_product(zip(counts, map(Fraction, flat(segment["pef"])), strict=True))
        if product is None:
            return
        trials += sum(counts)
        points.append((trials, points[-1][1] + product.enclosure().lower / beta))
    target = claim.get("target_bits") or claim.get("threshold_bits")
    yield (
        f"<h3>{'Score' if targeted else 'Bits of the probability estimate'} over the run</h3>"
        f"<p>It ends at {figure(points[-1][1], 9)} bits, which is not itself certified min-entropy. "
        "The certificate records it at the dots only.</p>"
    )
    yield charts.run_chart(points, target and Fraction(target))


def details(document: dict[str, Any]) -> Iterator[str]:
    claim, proof = document["claim"], document["proof"]
    shape, segments = to_shape(claim.get("shape", CHSH)), segments_of(claim)
    if "reported" in claim:
        rows = "".join(
            f"<tr><td>{escape(name)}</td><td>{escape(status)}</td></tr>" for name, status in claim["reported"].items()
        )
        yield (
            "<h3>What the issuer reported</h3><p>Only the mathematics in the claim above was checked again.</p>"
            f"<table>{rows}</table>"
        )
    if "witness" in proof:
        yield from _witness(claim, proof, shape)
    if "epsilon" in claim:
        yield from _run(claim)
    proofs = proof.get("validity", proof)
    tables = list(enumerate(zip(segments, proofs if isinstance(proofs, list) else [proofs], strict=True), 1))
    if len(tables) > _MOST_TABLES:
        yield f"<p>All {len(tables)} segments were checked. The first and the last are shown.</p>"
        tables = [tables[0], tables[-1]]
    for number, (segment, table_proof) in tables:
        yield from _table_sections(segment, table_proof, shape, f", segment {number}" * (len(segments) > 1))
