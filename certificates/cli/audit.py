"""The command `pefcert audit`: audit rounds of the CURBy beacon."""

import os
import re
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from functools import partial
from glob import escape, glob

from certificates import limits
from certificates.beacon.audit import audit, require_known
from certificates.beacon.chains import files_under
from certificates.beacon.checks import NAMES
from certificates.beacon.journal import Journal, key_of_files
from certificates.beacon.rounds import RoundFiles, round_number
from certificates.beacon.trust import PINNED_CHAIN, Trust
from certificates.cli import audit_results, console, options
from certificates.cli.audit_batch import Job, run_batch
from certificates.files.output import make_folder, require_writable
from exact.errors import InputError, LimitError

EXAMPLE = "pefcert audit examples/beacon-parameters.json"


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="ROUND", help="a round's pulses, or a bare parameter document")
    each = "; once for each round, or once with {round} for its number"
    files = parser.add_argument_group("rounds in files")
    files.add_argument("--data", action="append", default=[], metavar="FILE", help=f"the trial data as served{each}")
    files.add_argument(
        "--params", action="append", default=[], metavar="FILE", help=f"the parameter document as served{each}"
    )
    files.add_argument("--chain", metavar="FILE", help="the chain record with the public key; CURBy's is built in")
    files.add_argument(
        "--pulses", nargs="+", action="extend", default=[], metavar="PATH", help="files or folders of the other chains"
    )
    keys = parser.add_argument_group("keys to trust, for another beacon")
    keys.add_argument("--trust-chain", default=PINNED_CHAIN, metavar="CID", help="trust this chain in place of CURBy-Q")
    keys.add_argument("--trust-seed-chain", metavar="CID", help="trust this chain in place of CURBy's seed chain")
    keys.add_argument("--trust-bell-chain", metavar="CID", help="trust this chain in place of NIST's Bell chain")
    keys.add_argument("--trust-drand-key", metavar="HEX", help="trust this key in place of drand's")
    for flag, job in (("--require", "fail if this check cannot be run"), ("--skip", "leave this check unchecked")):
        parser.add_argument(flag, action="append", default=[], choices=NAMES, metavar="CHECK", help=job)
    parser.add_argument("--round", metavar="N[-M]", help="download this round, this range, or the latest")
    download = parser.add_argument_group("downloading")
    download.add_argument("--url", help="the beacon's API (default: CURBy's)")
    download.add_argument("--cache", metavar="DIR", help="keep downloads here")
    download.add_argument(
        "--discard-data", action="store_true", default=None, help="delete each round's downloaded trials"
    )
    download.add_argument("--timeout", type=options.count, metavar="SECONDS", help="for a silent server (default 30)")
    batch = parser.add_argument_group("many rounds")
    batch.add_argument("--jobs", type=options.count, default=1, metavar="N", help="audit this many rounds at once")
    batch.add_argument("--journal", metavar="FILE", help="note each finished round here, and go on from there")
    options.add_output(parser, "write the certificate here; for several rounds, a folder")


def _downloads(given: Namespace, trust: Trust) -> list[Job]:
    from certificates.beacon.download import BEACON_URL, fetch_round

    match = re.fullmatch(r"([0-9]{1,12})(?:(?:-|\.\.|:)([0-9]{1,12}))?", given.round)
    numbers = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
    if (
        not (numbers or given.round == "latest")
        or given.files
        or given.data
        or given.params
        or given.chain
        or given.pulses
    ):
        raise InputError("--round takes a number, a rising range like 100-120 or latest, and no files beside it")
    if len(numbers) > limits.ROUNDS:
        raise LimitError(f"the range is past the limit of {limits.ROUNDS} rounds")
    url = BEACON_URL if given.url is None else given.url
    fetch = partial(
        fetch_round,
        url=url,
        cache=given.cache,
        trust_chain=given.trust_chain,
        trust=trust,
        timeout=30 if given.timeout is None else given.timeout,
        discard_data=bool(given.discard_data),
    )
    if not numbers:
        return [Job("round-latest", partial(fetch, "latest"), None)]
    return [Job(f"round-{n}", partial(fetch, n), f"{url.rstrip('/')} {n}", downloaded=True) for n in numbers]


def _files(path: str, data: str | None, params: str | None, chain: str | None, pulses: list[str]) -> RoundFiles:
    def numbered(name: str | None) -> str | None:
        return name.replace("{round}", str(round_number(path))) if name and "{round}" in name else name

    return RoundFiles(path, numbered(data), numbered(params), chain, pulses=tuple(filter(None, map(numbered, pulses))))


def _key(source: "partial[RoundFiles]") -> str | None:
    try:
        files = source()
        paths = [files.round, files.data, files.params, files.chain, *files_under(files.pulses)]
    except InputError:
        return None
    return key_of_files([os.fspath(path) for path in paths if path])


def _local(given: Namespace) -> list[Job]:
    if not given.files:
        raise InputError("give the files of one or more rounds, or --round")
    options.warn_of_unused(given, ["url", "cache", "discard_data", "timeout"], "--round")
    for flag, paths in (("--data", given.data), ("--params", given.params)):
        if paths and len(paths) != len(given.files) and not (len(paths) == 1 and "{round}" in paths[0]):
            raise InputError(f"give {flag} once for each round, or once with {{round}} in its name")
    jobs = []
    for index, path in enumerate(given.files):
        data, params = (paths[index % len(paths)] if paths else None for paths in (given.data, given.params))
        source = partial(_files, path, data, params, given.chain, given.pulses)
        jobs.append(Job(path, source, _key(source) if given.journal else None))
    return jobs


def _outputs(given: Namespace, names: list[str]) -> list[str | None]:
    """The file of -o, or for several rounds one in that folder for each, named after the round's own."""
    patterns = filter(None, [*given.files, *given.data, *given.params, given.chain, *given.pulses])
    inputs = list(files_under(path for p in patterns for path in glob(escape(p).replace("{round}", "*"))))
    if given.journal is not None:
        require_writable(given.journal, inputs)
    if given.output is None:
        return [None] * len(names)
    outputs = [given.output]
    if len(names) > 1:
        make_folder(given.output)
        stems = [os.path.splitext(os.path.basename(name))[0] for name in names]
        repeats = len(set(stems)) < len(stems)
        outputs = [
            os.path.join(given.output, f"{f'{i}-' * repeats}{stem}.audit.json") for i, stem in enumerate(stems, 1)
        ]
    for output in outputs:
        require_writable(output, [*inputs, given.journal] if os.path.exists(output) else ())
    return outputs


def run(given: Namespace) -> int:
    trust = Trust(given.trust_seed_chain, given.trust_bell_chain, given.trust_drand_key)
    require_known(given.require, given.skip)
    # A pool of processes on Windows can wait for no more.
    most = 61 if sys.platform == "win32" else 64
    if not 1 <= given.jobs <= most:
        raise InputError(f"--jobs must be from 1 to {most}")
    jobs = _local(given) if given.round is None else _downloads(given, trust)
    outputs = _outputs(given, [job.name for job in jobs])
    terms = {"trust_chain": given.trust_chain, "require": sorted(set(given.require)), "skip": sorted(set(given.skip))}
    if len(jobs) > 1 or given.journal is not None:
        journal = None if given.journal is None else Journal(given.journal, terms | asdict(trust))
        return run_batch(jobs, outputs, journal, given.jobs, given.json, terms | {"trust": trust})
    result = audit(jobs[0].source(), trust=trust, progress=console.progress, **terms)
    fields, lines = audit_results.described(jobs[0].name, result, outputs[0])
    console.show(given.json, fields, lines, for_logs=True)
    return console.status([result.verdict])
