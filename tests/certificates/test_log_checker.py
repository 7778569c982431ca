"""The stand-alone checker of logs. These tests take no fixture, so that the mutation tester can run them."""

import hashlib
import io
import json
from dataclasses import asdict
from fractions import Fraction
from unittest.mock import patch

import pytest

from certificates import checker, issue, log_checker, receipt_checker
from exact import Model, Pef, verify
from tests.certificates.test_checker_edges import holds
from tests.support.logs import WRONG, chained, doctored, lines_of, sound
from tests.support.reference import ROOT


def checked(log, **required):
    return log_checker.check_file(io.BytesIO(log), checker.Policy(**required), None, receipt_checker.FORMATS)


def outcome(log, **required):
    return checked(log, **required)[1]


def without_tallies(reuse_seed=False, **terms):
    lines = [line for line in lines_of(sound(reuse_seed)) if line.get("type") != "tally"]
    lines[0]["terms"] |= terms
    return lines


def blocks_of(lines):
    return [line for line in lines if line.get("type") == "block"]


def test_every_prefix_is_a_log_and_no_line_may_go():
    lines = sound().splitlines(keepends=True)
    assert all(outcome(b"".join(lines[:end])) for end in range(2, len(lines), 3))
    for gone in range(1, len(lines) - 1, 2):
        reason = outcome(b"".join(lines[:gone] + lines[gone + 1 :])).reason
        assert reason.startswith("chain") and reason.endswith(f"(line {gone + 1})")
    assert outcome(b"\xef\xbb\xbf" + sound().replace(b"\n", b"\r\n")).claim == outcome(sound()).claim


@pytest.mark.parametrize("name", WRONG)
def test_doctored_logs_fail_at_the_right_step(name):
    assert outcome(doctored(name)).reason.startswith(WRONG[name][1])


@pytest.mark.parametrize("reuse_seed", [False, True])
def test_the_claim_adds_up_the_lines(reuse_seed):
    blocks, found = blocks_of(lines_of(sound(reuse_seed))), outcome(sound(reuse_seed))
    trials = sum(sum(map(sum, block["counts"])) for block in blocks)
    seed = sum(block["seed"]["bytes"] for block in blocks[-1 if reuse_seed else 0 :])
    assert found.claim.startswith(f"{trials} trials give {64 * len(blocks)} uniform bits.")
    assert f"{8 * seed} bits of seed. Of {len(blocks) + 2} blocks, {len(blocks)} have ended" in found.claim
    assert hashlib.sha256(sound(reuse_seed).splitlines()[-1]).hexdigest() in found.claim
    assert ("share one seed" in found.claim, log_checker.SHARED_SEED in found.assumptions) == (reuse_seed,) * 2
    assert len(found.assumptions) == 8 + reuse_seed and found.warnings == () and "cut off" not in found.claim
    assert log_checker.END_NOT_CHECKED in found.not_checked and log_checker.FAR_NOT_CHECKED not in found.not_checked


def test_a_log_without_blocks_and_one_that_was_cut_off():
    assert outcome(chained(without_tallies()[:2])).claim.startswith("0 trials give no bits.")
    assert "cut off" in outcome(sound()[:-1]).claim
    assert outcome(sound() + b"{\n").reason.startswith("syntax")


def test_requirements():
    started, error = len(blocks_of(lines_of(sound()))) + 2, Fraction(lines_of(sound())[0]["terms"]["error"])
    assert outcome(sound(), no_seed_reuse=True, max_total_error=started * error)
    assert outcome(sound(True), no_seed_reuse=True).reason == "policy: the blocks share one seed"
    assert not outcome(sound(), max_total_error=(started - 1) * error)
    assert outcome(sound(), beta=Fraction(1)).reason.endswith("(line 2)")


def test_the_terms_of_reading_are_assumptions():
    found = outcome(chained(without_tallies(where=["herald=1"], flip=["b"])))
    assert ["'herald=1'" in found.assumptions[-2], "'b'" in found.assumptions[-1]] == [True, True]
    for name in ("hashed", "adaptive", "reuse_seed"):
        assert outcome(chained(without_tallies(**{name: 1}))).reason.startswith("syntax")
    assert log_checker.LATE_SEED in log_checker.assumptions("classical", Fraction(1, 100), True)


def test_a_start_needs_room_in_the_total_error_and_a_series_its_bits():
    header, table, *rest = without_tallies(error="1/3")
    start = next(line for line in rest if line["type"] == "start")
    assert [bool(outcome(chained([header, table, *[start] * n]))) for n in (2, 3)] == [True, False]
    header["terms"]["block_bits"] = None
    assert [bool(outcome(chained([header, table, start | {"repeat": own}]))) for own in (False, True)] == [True, False]


@pytest.mark.parametrize(
    "case",
    [("full", "1/3", 1), ("full", "1/2", 0), ("given-up", "1/3", 1), ("doubted", "1/3", 0)],
)
def test_a_series_opens_its_next_block_only_if_it_may(case):
    (ending, error, opened), tally = case, log_checker.Tally()
    tally.add({"type": "start", "repeat": True, "seed_offset": 0}, {})
    tally.add({"type": "block", "ending": ending, "counts": [[1]]}, {"error": error})
    assert (tally.is_open, tally.started, tally.bits) == (bool(opened), 1 + opened, 0)


def test_the_first_start_of_the_seed_and_the_latest_are_kept():
    tally = log_checker.Tally()
    for number in range(20):
        tally.add({"type": "marks", "seed_start": number}, {})
    assert tally.seed_starts == [0, *range(5, 20)]


def test_a_doubted_block_is_a_warning_and_a_contradicted_one_rejects():
    lines = without_tallies()
    lines = lines[: lines.index(first := blocks_of(lines)[0])]
    bare = {name: value for name, value in first.items() if name not in ("bits", "seed")}
    assert outcome(chained([*lines, bare | {"ending": "doubted"}])).warnings == (
        "the data raised a doubt in 1 of the blocks",
    )
    assert outcome(chained([*lines, bare | {"ending": "contradicted"}])).reason.startswith("receipt")


def test_memory_is_bounded_and_the_recent_blocks_are_remembered():
    with patch.object(log_checker, "RECENT_BLOCKS", 1):
        stand_in, found = checked(sound())
    blocks = blocks_of(lines_of(sound()))
    assert [own["sha256"] for own in json.loads(stand_in)["claim"]["blocks"]] == [blocks[i]["sha256"] for i in (0, -1)]
    assert log_checker.FAR_NOT_CHECKED in found.not_checked
    recent = {}
    with patch.object(log_checker, "RECENT_BLOCKS", 3):
        for key in "abcdef":
            log_checker.require_not_recent(key, recent, "")
    assert list(recent) == list("def")


def test_any_other_certificate_is_passed_on():
    data = (ROOT / "tests/frozen/pefcert-1/pef.json").read_bytes()
    assert checked(data) == (data, checker.check(data))


def test_tallies_and_seeds_must_be_equal_and_not_just_in_order():
    for started in (0, 2):
        assert not holds(
            log_checker.require_tally_true, asdict(log_checker.Tally(started=started)), log_checker.Tally(started=1)
        )
    for other in "ac":
        assert not holds(log_checker.require_one_seed, receipt_checker.Seed(0, 8, other), {8: "b"})
    used = log_checker.Tally(seed_used=5)
    assert [holds(log_checker.require_seed_advances, offset, used, False) for offset in (4, 5, 6)] == [
        False,
        True,
        True,
    ]
    assert [holds(log_checker.require_seed_advances, offset, used, True) for offset in (0, 5)] == [True, False]


def test_a_block_is_scored_with_the_last_table():
    header, table, *rest = without_tallies(adaptive=True)
    ones = issue(verify(Pef([[1] * 4] * 4, table["beta"]), Model.tsirelson()))
    idle = table | {"pef": ones["claim"]["pef"], "validity": ones["proof"]}
    assert [bool(outcome(chained([header, *tables, *rest]))) for tables in ((idle, table), (table, idle))] == [
        True,
        False,
    ]
