"""Re-check certificates, and write one self-contained HTML page."""

import hashlib
import os
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files

from certificates.checker import ALL_PARTIES, Outcome
from certificates.files.output import require_writable, write_atomically
from certificates.files.streams import Path
from certificates.files.text import printable
from certificates.pages.sections import course, details
from certificates.records.accepted import Accepted
from certificates.records.summaries import against_words, summary_of
from certificates.tasks.checking import Certificate, Checked, certificate_bytes, checked, checked_together, label
from exact.errors import InputError

_MEANING = {
    "rejected": "This file establishes nothing, so none of its contents are shown. The step that failed:",
    "undecided": "The check did not finish, so this file establishes nothing yet:",
}


def _text(value: str | None) -> str:
    return escape(printable(value or ""))


def _list(title: str, items: Sequence[str]) -> str:
    entries = "".join(f"<li>{_text(item)}</li>" for item in items)
    return f"<h3>{title}</h3><ul>{entries}</ul>" if items else ""


def _warnings(outcome: Outcome) -> str:
    return "".join(f'<p class="warning"><b>Warning:</b> {_text(warning)}</p>' for warning in outcome.warnings)


def _headline(outcome: Outcome, claim: Accepted | None) -> str:
    words = summary_of(claim).headline if claim and outcome.kind else outcome.reason or ""
    return _text(words[:1].upper() * bool(outcome.kind) + words[bool(outcome.kind) :])


def _opening(outcome: Outcome, claim: Accepted | None) -> str:
    if not (claim and outcome.kind):
        return f"<p>{_MEANING[outcome.verdict]}</p><p><b>{_headline(outcome, claim)}</b></p>"
    scope = f" {ALL_PARTIES}" * (claim.kind not in ("pef", "refutation") and not claim.is_for_a_key)
    against = _text(f"Against {against_words(claim, outcome.side_information)}.{scope}")
    return f'<p class="headline">{_headline(outcome, claim)}</p><p>{against}</p>'


def _section(number: int, name: str, sha256: str, outcome: Outcome, claim: Accepted | None) -> Iterator[str]:
    yield (
        f'<section id="c{number}"><div class="banner {outcome.verdict}">'
        f'<h2><span class="verdict">{outcome.verdict}</span> &middot; {_text(name)}</h2>'
        f"{_opening(outcome, claim)}{_warnings(outcome)}</div>"
    )
    if claim and outcome.kind:
        tiles = (
            f"<div><dt>{title}</dt><dd>{_text(own)}</dd></div>" for title, own in summary_of(claim).figures.items()
        )
        yield f'<dl class="figures">{"".join(tiles)}</dl>'
        yield from course(claim)
        yield f"<h3>The claim in full</h3><p>{_text(outcome.claim)}</p>"
        yield _list("Assumptions", outcome.assumptions)
        yield _list(
            "Not checked", [*outcome.not_checked, "that the model fits the devices, and is the one that you require"]
        )
        yield from details(claim)
    command = shlex.join(["pefcert", "check", f"./{name}" if name.startswith("-") else name])
    yield (
        f"<h3>Check it again</h3><pre>{_text(command)}</pre><p>SHA-256 of the file: <code>{sha256}</code></p></section>"
    )


def _summary(names: Sequence[str], outcomes: Sequence[Outcome], found: Sequence[Checked]) -> str:
    totals = ", ".join(f"{count} {verdict}" for verdict, count in Counter(o.verdict for o in outcomes).items())
    rows = "".join(
        f'<tr><td class="verdict {o.verdict}">{o.verdict}</td><td class="file"><a href="#c{number}">'
        f"{_text(name)}</a></td>"
        f"<td>{_headline(o, found[number - 1].claim)}{_warnings(o)}</td></tr>"
        for number, (name, o) in enumerate(zip(names, outcomes, strict=True), 1)
    )
    return (
        f'<p>{len(names)} certificates: {totals}.</p><table id="summary"><tr><th>verdict</th><th>file</th><th>'
        f"claim or reason</th></tr>{rows}</table>"
    )


def _checked(certificate: Certificate) -> Checked:
    """A file that can be read, but is no certificate, is rejected."""
    try:
        return checked(certificate, None, None, None)
    except InputError as error:
        sha256 = hashlib.sha256(certificate_bytes(certificate)).hexdigest()
        reason = str(error).replace(label(certificate), "certificate", 1)
        return Checked(Outcome("rejected", reason=reason), sha256=sha256)


def report(certificates: Sequence[Certificate], path: Path) -> tuple[Outcome, ...]:
    """Check each certificate, write the page, and return the outcomes. The page shows file names without folders."""
    if not certificates or not isinstance(certificates, list | tuple):
        raise InputError("give a list of certificates")
    require_writable(path, [c for c in certificates if isinstance(c, str | os.PathLike)])
    names, found = [os.path.basename(label(c)) for c in certificates], list(map(_checked, certificates))
    outcomes = checked_together([(name, own.raw, own.outcome) for name, own in zip(names, found, strict=True)])
    sections = [
        "\n".join(_section(i + 1, names[i], found[i].sha256, outcome, found[i].claim))
        for i, outcome in enumerate(outcomes)
    ]
    page = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><meta name="viewport" '
        'content="width=device-width">',
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">",
        f"<title>pefcert report</title><style>{files(__package__).joinpath('style.css').read_text()}</style></head>",
        "<body><h1>pefcert report</h1>",
        _summary(names, outcomes, found) if len(names) > 1 else "",
        *sections,
        "</body></html>\n",
    ]
    write_atomically(path, ["\n".join(page).encode()])
    return tuple(outcomes)
