"""Re-check the logs of `pefcert generate --log`:  python3 -I -S log_checker.py [--model M] ... FILE...

Keep this file beside checker.py, quantum_checker.py and receipt_checker.py, whose certificates it reads too. A log is
read a line at a time, so it may be of any length. Each block must meet the conditions of a receipt's.

Each condition of docs/specification-log.md is the function `require_NAME`, where NAME is the condition's name there.

1 the tally, 2 the lines, 3 the claim in words, 4 running.
"""

import hashlib
import json
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from functools import partial
from operator import add
from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING or __package__:
    from certificates import checker, receipt_checker
else:
    # Python's flag -I leaves a script's own folder off the path. At the end, it hides no standard module.
    sys.path.append(os.path.dirname(os.path.abspath(__file__)))
    try:
        import checker
        import receipt_checker
    except ModuleNotFoundError as missing:
        print(f"error: {missing.name}.py must be beside this one; `pefcert checker` writes all as one", file=sys.stderr)
        sys.exit(2)

need, record, array, whole, flag = checker.need, checker.record, checker.array, checker.whole, receipt_checker.flag

TERMS = "model source_bias error block_bits max_trials hashed adaptive reuse_seed where flip"
RECENT_BLOCKS = 4096
SEED_STARTS = 16


def digest(line: bytes) -> str:
    return hashlib.sha256(line.rstrip(b"\r\n")).hexdigest()


def table_name(line: dict[str, Any]) -> str:
    return digest(json.dumps([line["beta"], line["pef"]]).encode())


# ---- 1. The tally.


@dataclass
class Tally:
    """What the lines so far add up to. A line of the type `tally` states it, so that a run can start from there."""

    blocks: int = 0
    started: int = 0  # The blocks that were started, the one under way included.
    is_open: bool = False  # Whether one is under way.
    repeat: bool = False
    ending: str | None = None  # Of the last block, unless a start has followed it.
    bits: int = 0
    counts: list[int] = field(default_factory=list)
    table: str | None = None
    seed_used: int = 0
    seed: dict[str, Any] | None = None  # Of the last block with bits.
    seed_starts: list[str] = field(default_factory=list)

    def add(self, line: dict[str, Any], terms: dict[str, Any]) -> None:
        if line["type"] == "table":
            self.table = table_name(line)
        elif line["type"] == "start":
            self.started, self.is_open, self.ending = self.started + 1, True, None
            self.repeat, self.seed_used = line["repeat"], line["seed_offset"]
        elif line["type"] == "marks" and "seed_start" in line:
            self.seed_starts = [*self.seed_starts[:1], *self.seed_starts[1:][2 - SEED_STARTS :], line["seed_start"]]
        elif line["type"] == "block":
            counts = [count for row in line["counts"] for count in row]
            self.blocks, self.ending, self.bits = self.blocks + 1, line["ending"], self.bits + line.get("bits", 0)
            self.counts = list(map(add, self.counts, counts)) if self.counts else counts
            if "seed" in line:
                self.seed = line["seed"]
                self.seed_used += 0 if terms["reuse_seed"] else line["seed"]["bytes"]
            has_room = (self.started + 1) * Fraction(terms["error"]) < 1
            self.is_open = self.repeat and has_room and self.ending in ("full", "given-up")
            self.started += self.is_open


# ---- 2. The lines.


def require_chained(line: Any, previous: str) -> None:
    is_chained = isinstance(line, dict) and line.get("previous") == previous
    need(is_chained, "chain: the line before has been changed, or a line is missing")


def require_tally_true(stated: Any, tally: Tally) -> None:
    need(json.dumps(stated) == json.dumps(asdict(tally)), "tally: it is not that of the lines before it")


def require_block_started(tally: Tally) -> None:
    need(tally.is_open, "claim: no start has left room for this block")


def require_seed_advances(offset: int, tally: Tally, is_reused: bool) -> None:
    need(offset == 0 if is_reused else offset >= tally.seed_used, "seed: a start goes back to bytes that were used")


def require_one_seed(seed: receipt_checker.Seed, hashes: dict[int, str]) -> None:
    """`hashes` has that of the start of the seed, for each length that was met."""
    need(hashes.setdefault(seed.size, seed.sha256) == seed.sha256, "seed: the blocks do not take one seed")


def require_not_recent(key: str | None, recent: dict[str, None], reason: str) -> None:
    if key is not None:
        need(key not in recent, reason)
        recent[key] = None
        if len(recent) >= 2 * RECENT_BLOCKS:
            for old in list(recent)[:RECENT_BLOCKS]:
                del recent[old]


class Log:
    """A log as far as it has been confirmed. Its memory does not grow with its length."""

    def __init__(self, first: bytes) -> None:
        header = record(checker.parse(first), "the first line", "format kind terms")
        self.terms = terms = record(header["terms"], "claim", TERMS, checker.MODEL_OPTIONS)
        self.error = checker.probability(terms["error"], "claim.error")
        self.source_bias = checker.rational(terms["source_bias"], "claim.source_bias")
        for name in ("hashed", "adaptive", "reuse_seed"):
            flag(terms[name], f"claim.{name}")
        for name in ("where", "flip"):
            for text in array(terms[name], f"claim.{name}", 0, 100):
                checker.word(text, f"claim.{name}", "(?s).{1,500}")
        self.last, self.tally, self.doubts = digest(first), Tally(), 0
        self.tables: deque[checker.Table] = deque(maxlen=1)
        self.ends: tuple[list[Any], deque[Any]] = [], deque(maxlen=RECENT_BLOCKS)
        """The first blocks and the last, by which this log is told from other files."""
        self._trials: dict[str, None] = {}
        self._seeds: dict[str, None] = {}
        self._shared: dict[int, str] = {}

    def _table(self, line: dict[str, Any]) -> None:
        record(line, "a table's line", "beta pef validity")
        need(self.terms["adaptive"] or not self.tables, "claim: a log that is not adaptive has one table")
        claim = self.terms | {"tables": [{"beta": line["beta"], "pef": line["pef"]}]}
        self.tables.extend(receipt_checker.confirm_tables(claim, {"validity": [line["validity"]]}))
        receipt_checker.require_source_bias_stated(self.source_bias, self.tables[0].model)

    def _start(self, line: dict[str, Any]) -> None:
        record(line, "a start", "new_trials repeat seed_offset")
        flag(line["new_trials"], "a start's new_trials")
        need(
            not flag(line["repeat"], "a start's repeat") or self.terms["block_bits"], "claim: a series needs block_bits"
        )
        require_seed_advances(whole(line["seed_offset"], "a start's seed_offset"), self.tally, self.terms["reuse_seed"])
        receipt_checker.require_total_error_below_one(self.error, self.tally.started + 1)

    def _marks(self, line: dict[str, Any]) -> None:
        """Only the form is checked. No claim rests on these."""
        record(line, "a line of marks", "marks", "seed_start")
        checker.word(line["marks"], "the marks", "([0-9a-f]{32}){0,64}")
        checker.word(line.get("seed_start", "0" * 16), "seed_start", "[0-9a-f]{16}")

    def _block(self, line: dict[str, Any]) -> None:
        need(self.tables and "table" not in line, "syntax: a block is scored with the last table before it")
        require_block_started(self.tally)
        block = receipt_checker.read_block(line | {"table": 0}, list(self.tables), self.terms["hashed"])
        need(block.ending != "contradicted", "receipt: a block is recorded as contradicting the assumptions")
        receipt_checker.require_terms_kept(self.terms, [block])
        rule = self.rule()
        if block.seed is not None:
            receipt_checker.require_block_plausible(block)
            receipt_checker.require_bits_paid(rule, block)
            receipt_checker.require_seed_unused(rule, block, block.seed, self.tally.seed_used)
            require_not_recent(block.sha256, self._trials, "contradiction: two blocks hash the same trials")
            if self.terms["reuse_seed"]:
                require_one_seed(block.seed, self._shared)
            else:
                require_not_recent(block.seed.sha256, self._seeds, "seed: two blocks have the same seed")
        receipt_checker.require_ended_by_rule(self.terms, rule, block)
        self.doubts += block.ending == "doubted"
        self.ends[len(self.ends[0]) == RECENT_BLOCKS].append(line)

    def rule(self) -> receipt_checker.Rule:
        found = self.tables[0]
        return receipt_checker.Rule(found.model.shape, found.beta, self.error, self.terms["hashed"], self.source_bias)

    def add(self, text: bytes) -> dict[str, Any]:
        """Confirm the next line, and give its fields."""
        line = checker.parse(text)
        require_chained(line, self.last)
        own = {key: value for key, value in line.items() if key not in ("type", "previous")}
        kind = checker.word(line.get("type"), "a line's type", "table|start|marks|block|tally")
        if kind == "tally":
            require_tally_true(own, self.tally)
        else:
            {"table": self._table, "start": self._start, "marks": self._marks, "block": self._block}[kind](own)
        self.tally.add(line, self.terms)
        self.last = digest(text)
        return dict(line)


# ---- 3. The claim in words.

SHARED_SEED = (
    "Every block takes the start of one seed. Nothing that depends on it, such as the bits or this log, reached the "
    "devices or the source of the settings before the last trial, or swayed any table, error, restart or choice "
    "of trials."
)
LATE_SEED = "That seed was drawn after the last trial of all."
END_NOT_CHECKED = "that the log goes no further; compare the hash of its last line with the one that was published"
FAR_NOT_CHECKED = f"that blocks over {RECENT_BLOCKS} apart have different trials and seeds"


def assumptions(side_information: str, source_bias: Fraction, reuse_seed: bool) -> tuple[str, ...]:
    """Those of a receipt, of which the last is about using everything once."""
    plain = receipt_checker.assumptions(side_information, source_bias)
    once = "These trials were used only once, and no output was withheld after it was seen."
    return (*plain[:-1], once, SHARED_SEED, *[LATE_SEED] * bool(source_bias)) if reuse_seed else plain


def log_statement(log: Log, is_cut: bool) -> checker.Statement:
    need(log.tables, "syntax: the log has no table")
    tally, terms, found = log.tally, log.terms, log.tables[0]
    pooled = checker.Segment(found, tally.counts or [0] * found.model.shape.cells)
    receipt_checker.require_run_plausible([receipt_checker.Block(pooled, "full", None, 0, None)])
    seed_bytes = max(tally.seed_used, (tally.seed or {}).get("bytes", 0))
    plain = receipt_checker.run_statement(
        pooled, log.rule(), tally.bits, tally.started, seed_bytes, f"{tally.blocks} have ended"
    )
    words = f"{plain.words} The last line of the log has the SHA-256 {log.last}."
    words += " All blocks share one seed, which is safe only under the assumption about it." * terms["reuse_seed"]
    assumed = assumptions(plain.side_information, log.source_bias, terms["reuse_seed"])
    assumed += tuple(f"Only rows with {text!a} are trials, by a herald before the settings." for text in terms["where"])
    assumed += tuple(f"Outcomes were flipped by {text!a}, as was fixed before the run." for text in terms["flip"])
    warnings = [f"the data raised a doubt in {log.doubts} of the blocks"] * bool(log.doubts)
    not_checked = (*plain.not_checked, END_NOT_CHECKED, *[FAR_NOT_CHECKED] * (tally.blocks > RECENT_BLOCKS))
    words += " A line after it was cut off, and is left out." * is_cut
    return replace(plain, words=words, assumptions=assumed, warnings=tuple(warnings), not_checked=not_checked)


# ---- 4. Running.

Listener = Callable[[Log, dict[str, Any]], object]


def is_log(start: bytes) -> bool:
    return start.removeprefix(b"\xef\xbb\xbf").startswith(checker.LOG_OPENING)


def lines_of(file: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(file.readline, checker.MAX_BYTES + 1), b"")


def check_log(
    lines: Iterator[bytes], policy: checker.Policy, seconds: int | None, listener: Listener | None = None
) -> tuple[bytes, checker.Outcome]:
    """A stand-in for the log among files that are checked together, and the outcome.

    The time limit is for each line.
    """
    number, log = 1, None

    def confirm() -> checker.Outcome:
        nonlocal number, log
        log, is_cut = Log(next(lines).removeprefix(b"\xef\xbb\xbf")), False
        for text in lines:
            checker.set_deadline(len(text), seconds)
            number += 1
            if is_cut := not text.endswith(b"\n") and len(text) <= checker.MAX_BYTES:
                break
            try:
                line = log.add(text)
            except ValueError as error:
                raise checker.Rejected(f"syntax: {error}") from None
            if line["type"] == "table":
                checker.require_table_published(policy, log.tables[0])
            if listener:
                listener(log, line)
        number = 0
        need(not (policy.no_seed_reuse and log.terms["reuse_seed"]), "policy: the blocks share one seed")
        return checker.outcome_of(log_statement(log, is_cut), "log", policy)

    outcome = checker.guarded(confirm, 0, seconds)
    if outcome.reason and number:
        outcome = replace(outcome, reason=f"{outcome.reason} (line {number})")
    blocks = [*log.ends[0], *log.ends[1]] if log else []
    return json.dumps({"claim": {"blocks": blocks}}).encode(), outcome


def check_file(
    file: IO[bytes], policy: checker.Policy, seconds: int | None, formats: checker.Formats
) -> tuple[bytes, checker.Outcome]:
    """Of a log, or of any other certificate."""
    first = file.readline(checker.MAX_BYTES + 1)
    if is_log(first):
        return check_log((line for part in ([first], lines_of(file)) for line in part), policy, seconds)
    data = first + file.read(checker.MAX_BYTES + 1 - len(first))
    return data, checker.check(data, policy, seconds, formats)


if __name__ == "__main__":
    together = receipt_checker.require_nothing_shared
    sys.exit(checker.main(formats=receipt_checker.FORMATS, together=together, check_file=check_file))
