"""pefcert audit."""

import os
import re
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from glob import escape, glob
from typing import Any

from certificates import limits
from certificates.beacon.audit import Audit, RoundFiles, audit, round_number
from certificates.beacon.batch import audit_many
from certificates.beacon.checks import NAMES
from certificates.beacon.pulses import PINNED_CHAIN
from certificates.cli import console, options, results
from certificates.files.output import make_folder, require_writable
from certificates.records.values import encode
from exact.errors import InputError, LimitError, PefcertError
from exact.models.tables import flat

EXAMPLE = "pefcert audit examples/beacon-parameters.json"
_Named = tuple[str, Callable[[], RoundFiles]]


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="ROUND", help="a round's pulses, or a bare parameter document")
    each = "; once for each round, or once with {round} for its number"
    parser.add_argument("--data", action="append", default=[], metavar="FILE", help=f"the trial data as served{each}")
    parser.add_argument(
        "--params", action="append", default=[], metavar="FILE", help=f"the parameter document as served{each}"
    )
    parser.add_argument("--chain", metavar="FILE", help="the chain record, which holds the public key")
    parser.add_argument(
        "--trust-chain", default=PINNED_CHAIN, metavar="CID", help="trust this chain in place of CURBy-Q's"
    )
    parser.add_argument(
        "--require",
        action="append",
        default=[],
        choices=NAMES,
        metavar="CHECK",
        help="fail if this check cannot be run",
    )
    parser.add_argument("--round", metavar="N[-M]", help="download this round, or this range")
    parser.add_argument("--url", help="the beacon's API (default: CURBy's)")
    parser.add_argument("--cache", metavar="DIR", help="keep downloads here")
    parser.add_argument(
        "--timeout", type=options.count, default=30, metavar="SECONDS", help="for a silent server (default 30)"
    )
    parser.add_argument("--jobs", type=options.count, default=1, metavar="N", help="audit this many rounds at once")
    options.add_output(parser, "write the certificate here; for several rounds, a folder")


def _downloads(given: Namespace) -> list[_Named]:
    from certificates.beacon.download import BEACON_URL, fetch_round

    match = re.fullmatch(r"([0-9]{1,12})(?:(?:-|\.\.|:)([0-9]{1,12}))?", given.round)
    numbers = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
    if not numbers or given.files or given.data or given.params or given.chain:
        raise InputError("--round takes a number or a rising range like 100-120, and no files beside it")
    if len(numbers) > limits.ROUNDS:
        raise LimitError(f"the range is past the limit of {limits.ROUNDS} rounds")
    fetch = partial(
        fetch_round,
        url=BEACON_URL if given.url is None else given.url,
        cache=given.cache,
        trust_chain=given.trust_chain,
        timeout=given.timeout,
    )
    return [(f"round-{number}", partial(fetch, number)) for number in numbers]


def _files(given: Namespace, index: int) -> RoundFiles:
    def companion(paths: list[str]) -> str | None:
        path = paths[index % len(paths)] if paths else None
        return path.replace("{round}", str(round_number(given.files[index]))) if path and "{round}" in path else path

    return RoundFiles(given.files[index], companion(given.data), companion(given.params), given.chain)


def _local(given: Namespace) -> list[_Named]:
    if not given.files:
        raise InputError("give the files of one or more rounds, or --round")
    for flag, paths in (("--data", given.data), ("--params", given.params)):
        if paths and len(paths) != len(given.files) and not (len(paths) == 1 and "{round}" in paths[0]):
            raise InputError(f"give {flag} once for each round, or once with {{round}} in its name")
    return [(path, partial(_files, given, index)) for index, path in enumerate(given.files)]


def _headline(result: Audit, name: str) -> str:
    def named(status: str) -> str:
        return ", ".join(check.name for check in result.checks if check.status == status) or "nothing"

    subject = name if result.round is None else f"round {result.round}"
    stage = "".join(f"; {check.detail}" for check in result.checks if check.name == "stage" and check.status == "note")
    found = f"passes {named('pass')}" if result else f"fails {named('fail')}"
    return f"{result.verdict}: {subject} {found}; not checked: {named('not-checked')}{stage}"


def _show(given: Namespace, name: str, result: Audit, output: str | None, brief: bool) -> None:
    warnings, written = console.warn(result.warnings), results.write_certificate(result, output)
    fields: dict[str, Any] = {
        "verdict": result.verdict,
        "file": name,
        "round": result.round,
        "complete": result.complete,
    }
    fields |= {"checks": [vars(check) for check in result.checks], **results.validity_fields(result.verification)}
    fields |= {key: encode(getattr(result, key)) for key in ("score", "counts", "skipped", "cut")}
    fields |= {"trials": result.counts and sum(flat(result.counts)), "layout": "curby", "warnings": warnings}
    table = [f"  {check.status:12}{check.name:15}{check.detail}" for check in result.checks]
    console.show(given.json, fields, [_headline(result, name), *([] if brief else table + written)])


def _outputs(given: Namespace, names: list[str]) -> Iterator[str | None]:
    """A file for each round in the folder of -o, named after the round's own."""
    stems = [os.path.splitext(os.path.basename(name))[0] for name in names]
    repeats = len(set(stems)) < len(stems)
    for index, stem in enumerate(stems, 1):
        prefix = f"{index}-" * repeats
        yield given.output and os.path.join(given.output, f"{prefix}{stem}.audit.json")


def run(given: Namespace) -> int:
    sources = _local(given) if given.round is None else _downloads(given)
    names = [name for name, _ in sources]
    if not 1 <= given.jobs <= 64:
        raise InputError("--jobs must be from 1 to 64")
    outputs = list(_outputs(given, names)) if len(names) > 1 else [given.output]
    if given.output is not None:
        if len(names) > 1:
            make_folder(given.output)
        patterns = filter(None, [*given.files, *given.data, *given.params, given.chain])
        inputs = [path for pattern in patterns for path in glob(escape(pattern).replace("{round}", "*"))]
        for output in outputs:
            require_writable(output or "", inputs)
    if len(sources) == 1:
        result = audit(sources[0][1](), trust_chain=given.trust_chain, require=given.require, progress=console.progress)
        _show(given, names[0], result, outputs[0], brief=False)
        return console.status([result.verdict])
    verdicts: list[str | None] = []
    with ExitStack() as stack:
        executor = ThreadPoolExecutor(given.jobs) if given.jobs > 1 else None
        if executor:
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        audits = audit_many(
            (source for _, source in sources), executor=executor, trust_chain=given.trust_chain, require=given.require
        )
        for name, output, outcome in zip(names, outputs, audits, strict=True):
            if isinstance(outcome, PefcertError):
                console.failed(given.json, name, outcome)
            else:
                _show(given, name, outcome, output, brief=True)
            verdicts.append(getattr(outcome, "verdict", None))
    summary = f"{len(verdicts)} rounds: " + ", ".join(
        f"{n} {verdict or 'unreadable'}" for verdict, n in Counter(verdicts).items()
    )
    if given.json:
        console.tell("summary", summary)
    else:
        console.show(False, {}, [summary])
    return console.status(verdicts)
