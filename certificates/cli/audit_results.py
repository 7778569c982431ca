"""What pefcert audit prints."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from certificates.beacon.audit import Audit, signed_of
from certificates.checker import FRESH_TRIALS
from certificates.cli import console, results
from certificates.records.values import encode
from exact.models.tables import flat
from exact.numbers.rounding import in_ranges


def _headline(result: Audit, name: str) -> str:
    def named(status: str) -> str:
        return ", ".join(check.name for check in result.checks if check.status == status) or "nothing"

    subject = name if result.round is None else f"round {result.round}"
    stage = "".join(f"; {check.detail}" for check in result.checks if check.name == "stage" and check.status == "note")
    if signed_of(result).aborted_late and not stage:
        stage = "; the round ended in an error after the seed was due"
    found = f"passes {named('pass')}" if result.verdict != "rejected" else f"fails {named('fail')}"
    return f"{result.verdict}: {subject} {found}; not checked: {named('not-checked')}{stage}"


def described(name: str, result: Audit, output: str | None) -> tuple[dict[str, Any], list[str]]:
    """Write the certificate, and give the fields of --json and the lines of text."""
    warnings, written = console.warn(result.warnings), results.write_certificate(result, output)
    fields: dict[str, Any] = {
        "verdict": result.verdict,
        "file": name,
        "round": result.round,
        "complete": result.complete,
        "aborted_late": signed_of(result).aborted_late,
    }
    fields |= {"checks": [vars(check) for check in result.checks], **results.validity_fields(result.verification)}
    fields |= {key: encode(getattr(result, key)) for key in ("score", "counts", "skipped", "cut")}
    fields |= {"trials": result.counts and sum(flat(result.counts)), "layout": "curby", "warnings": warnings}
    fields["output"] = None if result.output is None else result.output.hex()
    table: list[str] = [console.Whole(f"  {check.status:12}{check.name:15}{check.detail}") for check in result.checks]
    bits = [f"  extractor's output: {fields['output']}"] * (result.output is not None)
    table += [results.SCOPE, *results.assumption_lines([FRESH_TRIALS])] * (status_of(fields, "entropy") == "pass")
    return fields, [_headline(result, name), *table, *bits, *written]


def status_of(fields: dict[str, Any], name: str) -> str | None:
    return next((str(check["status"]) for check in fields["checks"] if check["name"] == name), None)


def _shortfall(fields: dict[str, Any] | None) -> str | None:
    """How a round fell short of a complete audit that passes, if it did."""
    if fields is None or fields["verdict"] != "proved":
        return "unreadable" if fields is None else str(fields["verdict"])
    if status_of(fields, "stage") == "note":
        return "without randomness"
    if not fields["complete"]:
        return "incomplete"
    return "with warnings" if fields.get("warnings") else None


def summary(rounds: Sequence[tuple[int | str, dict[str, Any] | None]], left: Sequence[str]) -> str:
    """One line, from each round's name and fields, and the names of those that a stopped batch has left."""
    totals = Counter(fields["verdict"] if fields else "unreadable" for _, fields in rounds)
    counts = [f"{n} {verdict}" for verdict, n in totals.items()] + [f"{len(left)} not done"] * bool(left)
    total = len(rounds) + len(left)
    parts = [f"{total} round{'s' * (total > 1)}: {', '.join(counts)}"]
    kinds = [(name, _shortfall(fields)) for name, fields in rounds]
    for kind in dict.fromkeys(kind for _, kind in kinds if kind):
        parts.append(f"{kind}: {in_ranges([name for name, own in kinds if own == kind])}")
    if late := [name for name, fields in rounds if fields and fields.get("aborted_late")]:
        parts.append(f"{len(late)} aborted after the seed was due: {in_ranges(late)}")
    return "; ".join(parts + [f"stopped at {name}" for name in left[:1]])
