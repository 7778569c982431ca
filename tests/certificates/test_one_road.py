"""What ties a run to the theorem: where blocks end, what is published, and trials or seeds that are used again."""

import hashlib
import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from certificates import Policy, check, checker, design_files, issue, load_pef, receipt_checker, save
from exact import Generator, InputError, Model
from exact.models.tables import flat
from exact.plausibility.marks import Marker, Recogniser
from exact.proofs.guard import Guard, GuardState
from exact.proofs.prices import Rule, score_of
from tests.support import receipts
from tests.support.laboratory import SEED, SERIES, TRIALS, blocks_of, on_disk
from tests.support.reference import INPUTS, ROOT
from tests.support.trials import BRIGHT, answering, as_csv, bright_design, counts_of, made

RULE = Rule.of(bright_design().model, bright_design().pef.beta, Fraction(1, 2**20))


def block_for(trials, ending="full", offset=0):
    counts = counts_of(trials)
    cells = (trials @ [8, 4, 2, 1]).astype(np.uint8)
    block = {"ending": ending, "table": 0, "counts": counts, "sha256": hashlib.sha256(cells).hexdigest()}
    size = -(-RULE.price(list(map(sum, counts)), 64).seed_bits // 8)
    seed = {"offset": offset, "bytes": size, "sha256": hashlib.sha256(SEED[offset : offset + size]).hexdigest()}
    return block | ({"bits": 64, "seed": seed} if ending == "full" else {})


def with_blocks(blocks):
    document = json.loads(on_disk()[1])
    document["claim"]["blocks"] = blocks
    return document


def pays(trials):
    counts = counts_of(trials)
    return RULE.allows(score_of(bright_design().pef, flat(counts)), list(map(sum, counts)), 64)


def test_an_end_that_was_chosen_afterwards_is_rejected(lab):
    lab(*SERIES)
    right = blocks_of(TRIALS)[0].trials
    assert check(with_blocks([block_for(TRIALS[:right])]), data=["run.csv"])
    later = [with_blocks([block_for(TRIALS[:n])]) for n in range(right + 1, right + 300) if pays(TRIALS[:n])]
    assert all("rule" in check(document, data=["run.csv"]).reason for document in later[:20])
    assert "goes on after the rule" in check(later[-1]).reason
    dropped = with_blocks([block_for(TRIALS[:100], "given-up")])
    assert "given up before" in check(dropped).reason


def test_only_the_data_show_a_block_that_paid_and_fell_back(lab, write):
    lab(*SERIES)
    first, losses = TRIALS[: blocks_of(TRIALS)[0].trials], np.uint8([[0, 0, 0, 1]] * 3)
    trials = np.concatenate([first, losses, TRIALS[len(first) :]])
    end = next(n for n in range(len(first) + 3, 9000) if pays(trials[:n]))
    document = with_blocks([block_for(trials[:end])])
    assert receipt_checker.ENDS_NOT_CHECKED in check(document).not_checked
    assert f"after {len(first)} trials" in check(document, data=[write(as_csv(trials))]).reason


def test_one_block_of_all_the_trials_leaves_none_out(lab, write):
    lab(data=[write(as_csv(TRIALS[:-7]), "cut.csv")])
    assert check("receipt.json", data=["cut.csv"])
    assert "leaves out the last 7" in check("receipt.json", data=["run.csv"]).reason


@settings(max_examples=40)
@given(st.data())
def test_an_edited_receipt_is_rejected_with_its_data(data):
    _, trials, _ = receipts.RUNS["given-up"]()
    document = receipts.receipt("given-up")
    claim, blocks = document["claim"], document["claim"]["blocks"]
    ends = list(np.cumsum([sum(flat(block["counts"])) for block in blocks]))
    place = data.draw(st.integers(0, len(blocks) - 1))
    edit = data.draw(st.sampled_from(["move", "cut", "drop", "ending", "error", "max_trials"]))
    endings = [block["ending"] for block in blocks]
    if edit == "move":
        ends[place] += data.draw(st.integers(-60, 60).filter(bool))
    elif edit == "cut":
        ends.insert(place, ends[place] - data.draw(st.integers(1, 60)))
        endings.insert(place, "given-up")
    elif edit == "drop":
        del ends[0], endings[0]
    elif edit == "ending":
        endings[place] = "given-up" if endings[place] == "full" else "full"
    else:
        claim[edit] = str(Fraction(1, 2 ** data.draw(st.integers(5, 19)))) if edit == "error" else 900
    claim["blocks"], offset = [], 0
    for start, end, ending in zip([0, *ends], ends, endings, strict=False):
        claim["blocks"].append(block_for(trials[start:end], ending, offset))
        offset += claim["blocks"][-1].get("seed", {}).get("bytes", 0)
    assert check(document, data=[trials]).verdict == "rejected"


@pytest.mark.parametrize(("shared", "flags"), [("trials", ()), ("trials", ("--no-hash",)), ("a seed", ())])
def test_receipts_that_are_checked_together_share_nothing(lab, cli, write, shared, flags):
    other, trials = write(SEED[::-1], "other.bin"), write(as_csv(made(12_000, 2, BRIGHT)), "later.csv")
    lab(*flags)
    lab(*flags, "--seed", other, "-o", "b", "--receipt", "apart.json", data=[trials])
    assert cli("check", "receipt.json", "apart.json").status == 0
    if shared == "trials":
        lab(*flags, "--seed", other, "-o", "c", "--receipt", "again.json")
    else:
        document = json.loads(Path("apart.json").read_text())
        document["claim"]["blocks"][0]["seed"]["sha256"] = json.loads(on_disk()[1])["claim"]["blocks"][0]["seed"][
            "sha256"
        ]
        write(document, "again.json")
    names = ["receipt.json", "again.json"]
    alone = subprocess.run(
        [sys.executable, "-I", "-S", receipt_checker.__file__, *names], capture_output=True, text=True
    )
    for said in (cli("check", *names).out, alone.stdout, cli("report", *names, "-o", "page.html").out):
        assert said.count(f"shares {shared}") == 2
        assert "proved" not in said


def test_receipts_that_start_in_the_same_data_share_trials(lab, cli, write):
    lab("--bits", 64)
    lab("--bits", 128, "--seed", write(SEED[::-1], "other.bin"), "-o", "b", "--receipt", "second.json")
    assert cli("check", "receipt.json", "second.json", "--data", "run.csv").out.count("shares trials") == 2


def test_the_total_error_stays_below_one(lab, cli):
    run = lab(*SERIES, "--error", "1/4")
    assert run.status == 0
    assert len(on_disk()[0]) == 3 * 8
    assert "total error: 0.75" in run.out
    assert "stops after block 3" in run.err
    assert "stops after block 3" in lab(*SERIES, "--error", "1/4").err
    assert "total error is 0.75" in check("receipt.json", Policy(max_total_error="3/4")).claim
    assert cli("check", "receipt.json", "--max-total-error", "0.74").status == 1
    assert "add up to 1," in check(receipts.changed("tie", error="1/3")).reason


def test_an_unfinished_block_shows_nothing_of_its_outcomes(lab, write):
    def said(trials, *flags):
        run = lab(*flags, data=[write(as_csv(trials), "run.csv")])
        return run.out, run.err, lab(*flags, "--json").out

    for flags in (("--bits", 64), (), ("--bits", 64, "--despite-doubts")):
        assert said(TRIALS[:900], *flags) == said(TRIALS[:900] ^ np.uint8([0, 0, 1, 1]), *flags)
    assert said(TRIALS[:900]) == said(TRIALS[:900] ^ np.uint8([0, 0, 1, 0]))
    assert on_disk() == [None, None]


def test_a_block_in_doubt_never_grows(lab, write):
    settings = np.random.default_rng(1).permutation(np.arange(12_000) % 4)
    trials = answering(settings, [[5, 1, 1, 5]] * 3 + [[1, 5, 5, 1]])
    write(as_csv(trials), "run.csv")
    lab()
    before = on_disk()
    write(as_csv(np.concatenate([trials, TRIALS[:500]])), "run.csv")
    assert "must not grow" in lab("--despite-doubts").err
    assert on_disk() == before


def test_an_unfinished_block_that_an_earlier_release_recorded_never_grows(lab, write):
    lab(*SERIES, data=[write(as_csv(TRIALS[:2500]), "early.csv")])
    first = blocks_of(TRIALS)[0].trials
    write(with_blocks([block_for(TRIALS[:first]), block_for(TRIALS[first:2500], "doubted")]), "receipt.json")
    assert "must not grow" in lab(*SERIES, "--despite-doubts").err


@pytest.mark.parametrize("flags", [("--output-bits", 64), ("--beta", "0.05"), ("--bits", 64, "--epsilon", "1e-6")])
def test_no_stretch_of_the_calibration_is_scored(lab, cli, write, flags):
    cli("design", "run.csv", "--model", "tsirelson", *flags, "-o", "own.json")
    fresh = made(9000, 7, BRIGHT)
    if "--output-bits" not in flags:
        assert checker.check(Path("own.json").read_bytes())
    for trials in (TRIALS[1:], TRIALS[:-1], TRIALS[4321:9999], np.concatenate([fresh, TRIALS[777:1100]])):
        data = write(as_csv(trials), "part.csv")
        for run in (
            lab(*SERIES, table="own.json", data=[data]),
            cli("certify", "own.json", data, "--epsilon", "1e-6"),
            cli("rates", data, "--model", "tsirelson", "--pef", "own.json"),
        ):
            assert run.status == 2
            assert "designed on these very data" in run.err
    assert on_disk() == [None, None]
    assert lab(*SERIES, table="own.json", data=[write(as_csv(fresh), "fresh.csv")]).status == 0


def test_check_finds_the_calibration_under_a_copied_table(lab, write):
    save(issue(design_files(["run.csv"], Model.tsirelson(), beta="0.05")), "own.json")
    claim = json.loads(Path("own.json").read_text())["claim"]
    copied = write({name: claim[name] for name in ("pef", "beta", "model")}, "copied.json")
    lab(*SERIES, table=copied, data=[data := write(as_csv(TRIALS[1:]), "part.csv")])
    assert "designed on" in check("receipt.json", Policy(pef=load_pef("own.json")), data=[data]).reason


@settings(max_examples=25)
@given(
    st.sampled_from([None, ["0.97", "0.01", "0.01", "0.01"]]),
    st.integers(0, 200_000),
    st.integers(0, 999),
    st.lists(st.integers(0, 300_000), max_size=4).map(sorted),
)
def test_a_marked_stretch_is_known_at_any_offset(inputs, start, lead, cuts):
    model, chance = Model.ns(inputs=inputs), np.random.default_rng(lead)
    old, new = chance.choice(4, (2, 300_000), p=list(map(float, model.settings[0]))).astype(np.uint16)
    whole, in_chunks = Marker(model), Marker(model)
    whole.add(old)
    for chunk in np.split(old, cuts):
        in_chunks.add(chunk)
    assert whole.marks == in_chunks.marks
    assert len(whole.marks) <= 512
    assert Recogniser(whole.marks).add(new) is None
    recogniser, length = Recogniser(whole.marks), 4096 if inputs else 1200
    again = np.concatenate([new[:lead], old[start : start + length]])
    places = [place for chunk in np.array_split(again, 7) if (place := recogniser.add(chunk)) is not None]
    found = again[places[0] :][:128].tobytes()
    assert found in old[max(start - 256, 0) : start + length].tobytes()


def test_a_guard_goes_on_from_a_saved_state():
    model, cells = Model.tsirelson(), (TRIALS @ [8, 4, 2, 1]).astype(np.uint16)
    first = Guard(model, most_marks=16)
    first.add(cells[:6000])
    for part, is_old in ((cells[6000:], False), (cells[3333:4000], True)):
        assert Guard(model, GuardState(marks=first.marks)).recognises(part) == is_old


def test_a_run_that_ends_early_has_used_its_flags(lab, cli):
    flags = ("--columns", "x=s1,y=s2,a=r1,b=r2", "--bits", 16, "--error", "1e-3")
    run = lab(*flags, table=INPUTS / "t01-table.json", data=[INPUTS / "t01-named-columns.csv"])
    assert run.status == 0
    assert "16 uniform bits from trials 1 to 1242" in run.out


def test_a_flag_without_a_use_stops_the_run_before_any_bits(lab):
    assert lab("--bits", 64, "--bit-order", "qiskit").status == 2
    assert on_disk() == [None, None]


def test_resuming_gives_true_advice(lab, monkeypatch):
    lab(*SERIES)
    assert "give --repeat" in lab("--bits", 64).err
    slow_clock = iter(range(0, 10**15, 10**9))
    monkeypatch.setattr(checker, "monotonic_ns", lambda: next(slow_clock))
    assert lab(*SERIES).status == 0


def test_the_mathematics_names_no_flag():
    assert [path.name for path in ROOT.glob("exact/**/*.py") if " --" in path.read_text()] == []
    with pytest.raises(InputError, match=r"^repeat needs bits"):
        Generator(bright_design().pef, bright_design().model, SEED, repeat=True)
