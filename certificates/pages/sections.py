"""What a report shows of an accepted certificate. Nothing of any other certificate reaches this module."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from html import escape
from itertools import accumulate
from typing import Any

from certificates.pages import charts, covers, keys, reviews
from certificates.records.accepted import Accepted
from certificates.records.claims import ConfirmedTable, segments_of
from exact.errors import LimitError
from exact.generation.blocks import Entry
from exact.models.model import behaviours_of, is_quantum
from exact.models.naming import behaviour_name, model_name, settings_name
from exact.models.shape import Shape
from exact.models.tables import flat, in_rows
from exact.numbers.enclosure import Enclosure
from exact.numbers.logarithms import LogSum
from exact.numbers.rounding import figure
from exact.proofs.goals import Goal, SideInformation, to_side_information
from exact.proofs.protocols import raw_chsh
from exact.proofs.segments import total_counts
from exact.proofs.validity import bounds_of, verify

_MOST_ROWS = 400
_MOST_TABLES = 3


def _slack(bounds: Enclosure) -> Fraction:
    """The proved room below 1, or as a negative number the proved excess. 0 if the bounds reach 1."""
    return max(1 - bounds.upper, Fraction(0)) + min(1 - bounds.lower, Fraction(0))


def _slack_section(found: ConfirmedTable, suffix: str) -> Iterator[str]:
    """The author may have loosened the certificate's bounds, so the constraints are bounded afresh."""
    yield f"<h3>Slack of each constraint{suffix}</h3>"
    try:
        constraints = bounds_of(verify(found.pef, found.model)).enclosures()
    except LimitError as error:
        yield f"<p>It is not drawn, since {escape(str(error))}.</p>"
        return
    slacks = sorted((_slack(bounds), *divmod(k, len(found.model.settings))) for k, bounds in enumerate(constraints))
    over = sum(slack < 0 for slack, _, _ in slacks)
    yield "<p>The constraints were bounded again for this page. Dots show the proved room below 1."
    yield f" Crosses show the excess of the {over} constraints that are proved above 1.</p>" if over else "</p>"
    yield charts.slack_chart([slack for slack, _, _ in slacks])
    rows = "".join(
        f"<tr><td>{v}</td><td>{s}</td><td>{'-' * (slack < 0)}{figure(abs(slack))}</td></tr>"
        for slack, v, s in slacks[:_MOST_ROWS]
    )
    yield (
        f"<details><summary>The {min(len(slacks), _MOST_ROWS)} tightest of {len(slacks)}, in figures</summary>"
        f"<table><tr><th>vertex</th><th>settings</th><th>slack</th></tr>{rows}</table></details>"
    )


def _table_sections(found: ConfirmedTable, suffix: str) -> Iterator[str]:
    yield f"<h3>The table{suffix}</h3><p>It is for {escape(model_name(found.model))}."
    yield " Blue is above 1 and orange below. Entries are cut to 17 digits.</p>"
    yield charts.heat_map(found.pef.table, found.model.shape)
    if is_quantum(found.model):
        yield from covers.sections(found, suffix)
    else:
        yield from _slack_section(found, suffix)


def _witness(found: ConfirmedTable) -> Iterator[str]:
    vertex, settings = found.proof["witness"]["vertex"], found.proof["witness"]["settings"]
    model, shape = found.model, found.model.shape
    point = behaviours_of(model).vertices[vertex]
    value = Fraction(found.proof["constraints"][vertex][settings]["lower"])
    settings = model.settings.index(found.settings[settings])
    where = f"{behaviour_name(point, shape) or 'the behaviour below'}, under {settings_name(model, settings)}"
    yield f"<h3>Witness</h3><p>The constraint is at least 1 + {figure(value - 1)} at {escape(where)}.</p>"
    yield charts.cell_table(in_rows([escape(str(p)) for p in point], shape.outputs), shape)


def _run(claim: dict[str, Any], side_information: SideInformation) -> Iterator[str]:
    beta, trials = Fraction(claim["beta"]), 0
    targeted = claim.get("target_bits") is not None
    kappa = Fraction(claim["kappa"] if targeted else 1)
    start = Goal(Fraction(claim["epsilon"]), kappa, None, side_information).errors(beta)
    is_estimate = side_information == "classical" and not targeted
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
        f"<h3>{'Bits of the probability estimate' if is_estimate else 'Score'} over the run</h3>"
        f"<p>It ends at {figure(points[-1][1], 9)} bits, which is not itself certified min-entropy. "
        "The certificate records it at the dots only.</p>"
    )
    yield charts.run_chart(points, target and Fraction(target))


def _blocks(entries: Sequence[Entry]) -> Iterator[str]:
    ends = list(accumulate(entry.trials for entry in entries))
    pairs, bits = list(zip(ends, entries, strict=True)), sum(entry.bits for entry in entries)
    yield "<details><summary>The length and the yield of each block</summary>"
    yield "<h3>Length of each block</h3><p>In trials. Dots are blocks that gave bits, and crosses the others.</p>"
    yield charts.block_chart("Length of each block", [(end, Fraction(e.trials), e.bits > 0) for end, e in pairs])
    overall = figure(Fraction(bits, ends[-1] or 1), 3)
    yield f"<h3>Yield of each block</h3><p>In bits a trial. The whole run gave {overall}.</p>"
    yield charts.block_chart(
        "Yield of each block", [(end, Fraction(e.bits, e.trials or 1), e.bits > 0) for end, e in pairs]
    )
    rows = "".join(
        f"<tr><td>{number}</td><td>{entry.ending}</td><td>{entry.trials}</td><td>{entry.bits}</td>"
        f"<td>{entry.seed_bytes}</td></tr>"
        for number, entry in enumerate(entries[:_MOST_ROWS], 1)
    )
    yield (
        f"<h3>The first {min(len(entries), _MOST_ROWS)} of {len(entries)} blocks, in figures</h3>"
        "<table><tr><th>block</th><th>ending</th><th>trials</th><th>bits</th><th>bytes of seed</th></tr>"
        f"{rows}</table></details>"
    )


def _trend(entries: Sequence[Entry], shape: Shape) -> Iterator[str]:
    """The CHSH value of each block, and of the two halves of the run."""
    middle, values = len(entries) // 2, [raw_chsh(entry.counts, shape) for entry in entries]
    first, second = (
        raw_chsh(total_counts(e.counts for e in own), shape) for own in (entries[:middle], entries[middle:])
    )
    ends = accumulate(entry.trials for entry in entries)
    points = [(end, own, entry.bits > 0) for end, own, entry in zip(ends, values, entries, strict=True) if own]
    if first and second and points:
        yield f"<h3>CHSH value of each block</h3><p>It is {figure(first, 4)} in the first half of the blocks, and"
        yield f" {figure(second, 4)} in the second. Dots are blocks that gave bits, and crosses the others.</p>"
        yield charts.block_chart("CHSH value of each block", points, base=Fraction(2))


def course(accepted: Accepted) -> Iterator[str]:
    """How the run went, if there was one."""
    claim = accepted.document["claim"]
    if "epsilon" in claim:
        yield from _run(claim, to_side_information(claim.get("side_information"), accepted.tables[0].model))
    if accepted.kind == "receipt" and len(accepted.receipt.entries) > 1:
        yield from _trend(accepted.receipt.entries, accepted.receipt.model.shape)


def details(accepted: Accepted) -> Iterator[str]:
    """The figures that the claim rests on. The pictures of its proof are folded away."""
    claim = accepted.document["claim"]
    if accepted.is_for_a_key:
        yield from keys.sections(accepted)
        return
    if accepted.kind == "review":
        yield from reviews.sections(claim, accepted.document["proof"])
        if claim["verdict"] == "refuted":
            return
    tables = accepted.tables
    if "reported" in claim:
        rows = "".join(
            f"<tr><td>{escape(name)}</td><td>{escape(status)}</td></tr>" for name, status in claim["reported"].items()
        )
        yield (
            "<h3>What the issuer reported</h3><p>Only the mathematics in the claim above was checked again.</p>"
            f"<table>{rows}</table>"
        )
    if accepted.kind == "refutation":
        yield from (covers.witness if is_quantum(tables[0].model) else _witness)(tables[0])
    if accepted.kind == "receipt" and accepted.receipt.entries:
        yield from _blocks(accepted.receipt.entries)
    yield "<details><summary>The table and its proof</summary>"
    shown, part = list(enumerate(tables, 1)), "version" if accepted.kind == "receipt" else "segment"
    if len(tables) > _MOST_TABLES:
        yield f"<p>All {len(tables)} {part}s were checked. The first and the last are shown.</p>"
        shown = [shown[0], shown[-1]]
    for number, found in shown:
        yield from _table_sections(found, f", {part} {number}" * (len(tables) > 1))
    yield "</details>"
