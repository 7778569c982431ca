"""What `pefcert check` asks of an accepted certificate's counts, beyond what the stand-alone checkers do."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from certificates.checker import FIT_NOT_CHECKED, Outcome
from certificates.records.claims import confirmed_tables
from certificates.tasks.policy import Policy, design_of
from exact.models.tables import Table, to_table
from exact.numbers.parsing import to_fraction
from exact.plausibility.doubts import doubts_of_calibration, doubts_of_run
from exact.plausibility.misfits import misfit
from exact.plausibility.parts import Counted
from exact.proofs.segments import total_counts


def with_doubts(outcome: Outcome, doubts: tuple[str, ...], policy: Policy | None) -> Outcome:
    if doubts and policy and policy.no_doubts:
        return Outcome("rejected", reason=f"doubt: {doubts[0]}")
    return replace(outcome, warnings=outcome.warnings + doubts)


def _doubts_of_design(document: dict[str, Any]) -> tuple[str, ...]:
    claim, model = document["claim"], confirmed_tables(document)[0].model
    sources = [source["counts"] for source in claim.get("calibration", [])]
    doubts = doubts_of_run([(model, total_counts(sources))]) if sources else ()
    return doubts or doubts_of_calibration(model, to_table(claim["distribution"], to_fraction))


def reused_calibration(claim: dict[str, Any], tables: list[Table[int]], policy: Policy | None) -> str | None:
    design = design_of(policy)
    if design is None or not tables:
        return None
    from certificates.tasks.reuse import DESIGNED_ON_THEM, is_calibration

    reused = is_calibration(design, [*tables, total_counts(tables), *claim.get("data_sha256", [])])
    return f"policy: {DESIGNED_ON_THEM}, so it must not score them" if reused else None


def _segments(document: dict[str, Any]) -> list[Counted]:
    return [(table.model, table.counts) for table in confirmed_tables(document) if table.counts]


def with_cause(rejection: Outcome, document: dict[str, Any]) -> Outcome:
    """A checker finds a contradiction only once it has confirmed the tables, so its cause can be looked for."""
    cause = misfit(_segments(document))
    return replace(rejection, reason=f"{rejection.reason}; {cause}") if cause else rejection


def scrutinised(outcome: Outcome, document: dict[str, Any], policy: Policy | None) -> Outcome:
    """Counts that leave the model reject a target or an audit. Anything less is a doubt."""
    if outcome.kind == "optimality":
        return with_doubts(outcome, _doubts_of_design(document), policy)
    claim, segments = document["claim"], _segments(document)
    if reason := reused_calibration(claim, [counts for _, counts in segments], policy):
        return Outcome("rejected", reason=reason)
    doubts = outcome.warnings
    if cause := misfit(segments):
        if outcome.kind == "audit" or claim["target_bits"] is not None:
            return Outcome("rejected", reason=f"contradiction: {cause}")
        doubts += (f"{cause}; this shows no randomness",)
    not_checked = tuple(text for text in outcome.not_checked if text != FIT_NOT_CHECKED)
    return with_doubts(replace(outcome, warnings=(), not_checked=not_checked), doubts + doubts_of_run(segments), policy)


def with_plan_warning(outcome: Outcome, document: dict[str, Any], policy: Policy | None) -> Outcome:
    design, target = design_of(policy), document["claim"]["target_bits"]
    if not outcome or design is None or target is None:
        return outcome
    from certificates.tasks.reuse import plan_warning

    return replace(outcome, warnings=outcome.warnings + plan_warning(design, Fraction(target)))
