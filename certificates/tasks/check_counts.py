"""What `check` asks of an accepted certificate's counts, beyond what the stand-alone checkers do."""

from collections.abc import Sequence
from dataclasses import replace

from certificates.checker import FIT_NOT_CHECKED, Outcome
from certificates.records.accepted import Accepted
from certificates.tasks.checking import Checked
from certificates.tasks.policy import Policy, design_of
from exact.keys.guard import doubt_of_disclosure, findings_in_key_counts
from exact.plausibility.doubts import doubts_of_calibration, doubts_of_run, equal_rows_doubt
from exact.plausibility.findings import Finding, found, obstacle
from exact.plausibility.misfits import misfit
from exact.proofs.guard import findings_in_counts
from exact.proofs.segments import total_counts

_MOST_DOUBTS = 4


def rejected(reason: str) -> Checked:
    return Checked(Outcome("rejected", reason=reason))


def without(outcome: Outcome, *checked: str) -> Outcome:
    return replace(outcome, not_checked=tuple(text for text in outcome.not_checked if text not in checked))


def weighed(
    checked: Checked, claim: Accepted, findings: Sequence[Finding], step: str, policy: Policy | None
) -> Checked:
    """A contradiction rejects a claim of bits, at that `step`. Anything less is a warning, unless doubts are barred."""
    grave = obstacle(findings, despite_doubts=True)
    if grave and claim.claims_bits and (grave.weight == "contradiction" or claim.kind == "receipt"):
        return rejected(f"{step}: {grave.words}")
    warnings = tuple(own.words + "; this shows no randomness" * (own.weight == "contradiction") for own in findings)
    if warnings and policy and policy.no_doubts:
        return rejected(f"doubt: {warnings[0]}")
    outcome = replace(checked.outcome, warnings=checked.outcome.warnings + warnings)
    return Checked(outcome, claim, (*checked.findings, *findings))


def _in_design(claim: Accepted) -> list[Finding]:
    model = claim.tables[0].model
    doubts = doubts_of_run([(model, total_counts(claim.calibration))]) if claim.calibration else ()
    return found("doubt", *(doubts or doubts_of_calibration(model, claim.distribution)))


def _in_blocks(claim: Accepted) -> list[Finding]:
    """The counts of each block with bits, and of all blocks together, are tested as `generate` tests them."""
    receipt, findings = claim.receipt, list[Finding]()
    if not receipt.entries:
        return findings
    tables = {f"block {number}": entry.counts for number, entry in enumerate(receipt.entries, 1) if entry.bits}
    everything = total_counts(entry.counts for entry in receipt.entries)
    if everything not in tables.values():
        tables = {"all blocks": everything} | tables
    for name, counts in tables.items():
        for finding in findings_in_counts([(receipt.model, counts)], is_whole_run=False):
            if finding.weight != "doubt" or len(findings) < _MOST_DOUBTS:
                findings.append(replace(finding, words=f"in {name}, {finding.words}"))
    return findings + found("doubt", None if receipt.terms.bits else equal_rows_doubt(everything))


def _is_calibration(claim: Accepted, policy: Policy | None) -> bool:
    design, tables = (
        design_of(policy),
        [claim.key.counts] if claim.kind == "key" else [counts for _, counts in claim.parts],
    )
    if design is None or not tables:
        return False
    from certificates.tasks.reused_data import is_calibration

    hashes = claim.run.hashes if claim.kind == "entropy" else None
    return is_calibration(design, [*tables, total_counts(tables), *(hashes or ())])


def with_counts(outcome: Outcome, claim: Accepted, policy: Policy | None) -> Checked:
    """The checker's outcome, with what the counts show. Each of the checker's warnings is a doubt about the data."""
    if _is_calibration(claim, policy):
        return rejected("policy: the PEF was designed on these very data, so it must not score them")
    if claim.kind == "optimality":
        findings = _in_design(claim)
    elif claim.kind == "key":
        findings = findings_in_key_counts(claim.key.table.inputs, claim.key.counts, claim.key.key_trials)
        findings += found("warning", doubt_of_disclosure(claim.key.counts, claim.key.disclosed))
    else:
        findings = _in_blocks(claim) if claim.kind == "receipt" else findings_in_counts(claim.parts)
    findings.sort(key=lambda own: own.weight != "contradiction")
    plain = Checked(replace(without(outcome, FIT_NOT_CHECKED), warnings=()))
    return weighed(plain, claim, found("doubt", *outcome.warnings) + findings, "contradiction", policy)


def with_cause(rejection: Outcome, claim: Accepted) -> Checked:
    """A checker finds a contradiction only once it has confirmed the tables, so its cause can be looked for."""
    cause = None if claim.kind == "receipt" else misfit(claim.parts)
    return rejected(f"{rejection.reason}; {cause}" if cause else str(rejection.reason))
