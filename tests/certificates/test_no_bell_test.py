"""Runs that were no Bell test get no target and no bits, and honest ones do."""

import json
import random
from dataclasses import replace
from fractions import Fraction
from math import log2
from pathlib import Path

import numpy as np
import pytest

from certificates import Policy, audit, certify_files, check, checker, issue, load_pef, save
from exact import Accumulator, AdaptiveAccumulator, Model, Pef, certify, design, family
from exact.plausibility.doubts import doubts_of_run
from exact.plausibility.misfits import misfit
from tests.support import rounds
from tests.support.contradictions import forged
from tests.support.honest import false_alarms
from tests.support.reference import INPUTS, ONES
from tests.support.trials import WERNER, answering, as_csv, counts_of, made, werner_design

GOAL = ("--bits", 512, "--epsilon", "2^-64")
HONEST = made(30_000)
SETTINGS = HONEST[:, :2] @ [2, 1]


def sorted_by_setting(trials):
    return trials[np.argsort(trials[:, :2] @ [2, 1], kind="stable")]


def with_chsh(value):
    win = 1 / 2 + value / 8
    return [[win, 1 - win, 1 - win, win]] * 3 + [[1 - win, win, win, 1 - win]]


DISORDERED = {
    "four blocks": answering(np.arange(30_000) // 7500, with_chsh(2.4)),
    "sorted": sorted_by_setting(HONEST),
    "40 lines": np.tile(made(40, seed=3, name="werner:1"), (750, 1)),
    "joined to itself": np.tile(HONEST[:12_001], (2, 1)),
}
OUTSIDE = {
    "signalling": answering(SETTINGS, [[8, 2, 0, 0]] * 3 + [[2, 8, 0, 0]]),
    "violate a bound": answering(SETTINGS, with_chsh(3.2)),
    "a bias that was not declared": answering(
        np.random.default_rng(1).choice(4, 30_000, p=[0.3, 0.3, 0.2, 0.2]), with_chsh(2.4)
    ),
}


@pytest.fixture
def lab(cli, write):
    save(issue(werner_design()), "table.json")
    write(random.Random(1).randbytes(20_000), "seed.bin")

    def extract(*flags, certificate="run.json", data="run.csv"):
        return cli("extract", certificate, data, "--seed", "seed.bin", "--error", "2^-64", "-o", "bits.bin", *flags)

    return extract


def certified(trials, **goal):
    goal = {"epsilon": "2^-64", "bits": 512} | goal
    return certify(werner_design().pef, Model.tsirelson(), counts_of(trials), **goal)


@pytest.mark.parametrize("name", DISORDERED)
def test_settings_that_could_be_foreseen(cli, write, lab, name):
    trials, words = DISORDERED[name], "not drawn at random"
    write(as_csv(trials), "run.csv")
    run = cli("certify", "table.json", "run.csv", *GOAL, "-o", "run.json")
    assert run.status == 1 and words in run.out and not Path("run.json").exists()
    estimate = cli("certify", "table.json", "run.csv", "--epsilon", "2^-64", "-o", "estimate.json")
    assert estimate.status == 0 and words in estimate.err
    assert words in cli("check", "estimate.json", "--data", "run.csv").out
    assert cli("check", "estimate.json", "--data", "run.csv", "--no-doubts").status == 1
    for kind in (Accumulator, AdaptiveAccumulator):
        live = kind(werner_design().pef, Model.tsirelson(), epsilon="2^-64", bits=512)
        live.add(trials)
        assert words in live.result().reason
    for command in (["design", "--beta", "0.01"], ["rates"]):
        run = cli(*command, "run.csv", "--model", "tsirelson")
        assert run.status == 0 and "can calibrate, but cannot certify" in run.err
    if result := certified(trials):
        save(issue(result), "run.json")
        for run in (cli("check", "run.json", "--data", "run.csv"), lab("--despite-doubts")):
            assert run.status == 1 and words in run.out
    assert (result or name == "40 lines") and not Path("bits.bin").exists()


def test_the_shared_case_and_an_early_stop_in_sorted_local_data(cli, write, lab):
    run = cli(
        "certify", INPUTS / "s01-pef.json", INPUTS / "s01-settings-in-blocks.csv", "--bits", 64, "--epsilon", "2^-10"
    )
    assert run.status == 1 and "not drawn at random" in run.out
    write(as_csv(answering(np.sort(SETTINGS), [[1, 0, 0, 1]] * 4)), "run.csv")
    run = cli("certify", "table.json", "run.csv", *GOAL, "--stop-early", "--max-trials", 30_000)
    assert run.status == 1 and "not drawn at random" in run.out.splitlines()[0]


@pytest.mark.parametrize("cause", OUTSIDE)
def test_counts_that_leave_the_model(cli, write, lab, cause):
    result = certified(OUTSIDE[cause])
    assert result.verdict == "rejected" and cause in result.reason and result.score.lower > 512
    save(forged(result), "run.json")
    write(as_csv(OUTSIDE[cause]), "run.csv")
    for run in (cli("check", "run.json"), lab("--despite-doubts"), cli("export-coq", "run.json", "-o", "coq")):
        assert run.status and cause in run.out + run.err
    assert not Path("bits.bin").exists() and not Path("coq").exists()
    assert bool(checker.check(Path("run.json").read_bytes())) == ("bias" not in cause)
    estimate = certified(OUTSIDE[cause], bits=None)
    assert estimate and cause in estimate.warnings[0] and cause in check(issue(estimate)).warnings[0]


@pytest.mark.parametrize("name", ["sorted", "signalling"])
def test_an_audit_fails_them(tmp_path, name):
    table = np.array(werner_design().pef.scaled("0.9999999").table, float)[[0, 2, 1, 3]][:, [0, 2, 1, 3]]
    document = rounds.parameters(pefs=table.tolist(), epsilonBias=0, beta=float(werner_design().pef.beta))
    data = rounds.encoded([(DISORDERED | OUTSIDE)[name] + np.uint8([1, 1, 0, 0])])
    result = audit(rounds.make_round(tmp_path, data, document), trust_chain=rounds.chain_cid())
    [failed] = [item for item in result.checks if item.status == "fail"]
    assert failed.name == "entropy" and {"sorted": "not drawn at random"}.get(name, name) in failed.detail


def test_the_prover_and_the_checker_draw_the_line_for_settings_at_the_same_place():
    def warns(trials):
        result = certify(Pef(ONES, 1), Model.ns(), [[trials, 0, 0, 0]] + [[0] * 4] * 3, epsilon="1/2")
        found = checker.check(json.dumps(issue(result)).encode())
        return ["not drawn at random" in "".join(item.warnings) for item in (result, found)]

    # 2·n first exceeds 64 + 18·log2(n + 1) at 91.
    assert (warns(90), warns(91)) == ([False, False], [True, True])


def test_settings_that_lean_with_the_devices_are_not_signalling():
    model = Model.tsirelson(bias="0.1")
    pairs = zip([model.settings[0], model.settings[3]], [[[1, 0, 0, 0]] * 4, [[0, 0, 0, 1]] * 4], strict=True)
    counts = sum(np.array(mu, float)[:, None] * behaviour * 10**7 for mu, behaviour in pairs).round().astype(int)
    table = tuple(map(tuple, counts.tolist()))
    assert misfit([(model, table)]) is None and "fit the model badly" in doubts_of_run([(model, table)])[0]


def test_three_parties_that_signal():
    honest = tuple(tuple(int(p * 10**6) for p in row) for row in family("ghz:0.9"))
    assert misfit([(Model.quantum(shape="3,2,2"), honest)]) is None
    assert "signalling" in misfit([(Model.quantum(shape="3,2,2"), ((125_000, *[0] * 7), *honest[1:]))])


def test_a_doubt_stops_the_bits_and_is_repeated(cli, write, lab):
    shuffled = np.random.default_rng(1).permutation(np.arange(30_000) % 4)
    write(as_csv(answering(shuffled, with_chsh(2.4))), "run.csv")
    assert "exactly 7500 trials" in cli("certify", "table.json", "run.csv", *GOAL, "-o", "run.json").err
    refused = lab()
    assert refused.status == 1 and "--despite-doubts" in refused.out and not Path("bits.bin").exists()
    assert cli("check", "run.json").status == 0 and cli("check", "run.json", "--no-doubts").status == 1
    assert check("run.json", Policy(no_doubts=True)).reason.startswith("doubt: each setting has exactly")
    assert "exactly 7500 trials" in cli("export-coq", "run.json", "-o", "coq").err
    allowed = lab("--despite-doubts")
    assert allowed.status == 0 and "exactly 7500 trials" in allowed.err and Path("bits.bin").exists()


@pytest.mark.parametrize(
    ("flags", "bits"),
    [
        ((), 386),
        (("--max-trials", 32_767), 371),
        (("--max-trials", 32_768), 370),
        (("--max-trials", 30_000, "--stop-early"), 371),
    ],
)
def test_an_early_stop_is_paid_for(cli, write, lab, flags, bits):
    write(as_csv(HONEST), "run.csv")
    said = cli("certify", "table.json", "run.csv", *GOAL, *flags, "-o", "run.json").out
    assert ("the number of trials stays secret" in said) == bool(flags)
    assert lab("--json").json["bits"] == bits and lab("--bits", bits + 1).status == 1


def test_what_a_design_knows(cli, write, lab):
    write(as_csv(HONEST), "run.csv")
    cli("design", "run.csv", "--model", "tsirelson", *GOAL, "-o", "design.json")
    claim = json.loads(Path("design.json").read_text())["claim"]
    write({name: claim[name] for name in ("pef", "beta", "model")}, "copy.json")
    for flags in ([], ["--no-hash"], ["--no-hash", "--stop-early", "--max-trials", 30_000]):
        assert cli("certify", "copy.json", "run.csv", *GOAL, *flags, "-o", "run.json").status == 0
        data = ["--data", "run.csv"] * ("--stop-early" in flags)
        for run in (cli("check", "run.json", "--pef", "design.json", *data), lab("--pef", "design.json")):
            assert run.status == 1 and "designed on these very data" in run.out
    greedy = cli("certify", "table.json", "run.csv", "--bits", 2000, "--epsilon", "2^-64", "-o", "run.json")
    for run in (greedy, cli("check", "run.json", "--pef", "table.json"), lab("--pef", "table.json")):
        assert run.status == 0 and "above the 512 that the design planned" in run.out + run.err


def test_trivial_errors_and_the_words_of_each_verdict(cli, write, lab):
    empty = certified(HONEST, epsilon=1)
    assert "any source" in empty.reason and "any source" in check(forged(empty)).reason
    write(as_csv(HONEST), "run.csv")
    runs = [
        cli("certify", "table.json", "run.csv", *GOAL, "--kappa", 1, "-o", "run.json"),
        cli("check", "run.json", "--verbose"),
        lab(),
    ]
    assert all("certain" in run.out and "no trial was dropped" in run.out for run in runs)
    assert all(words in runs[2].out.partition("hashed")[0] for words in ("kappa = 1", "tsirelson"))
    assert checker.FRESH_TRIALS not in Path("run.json").read_text()
    coincidences = INPUTS / "s02-coincidences-only.txt"
    assert "no trial was dropped" in cli("certify", "table.json", coincidences, "--epsilon", "2^-64").out


def test_short_files_may_agree_by_chance(cli, write, lab):
    paths = [
        write(as_csv(part), f"{n}.csv") for n, part in enumerate(np.split(made(300, seed=5, name="werner:1"), 100))
    ]
    assert len({path.read_text() for path in paths}) < 100
    file = replace(load_pef("table.json"), pef=design(family("werner:1"), Model.tsirelson(), beta="0.2").pef)
    result = certify_files([(file, paths)], epsilon="0.1", bits=8)
    assert result and not result.warnings and check(issue(result), data=paths)
    assert not check(issue(result), data=paths[::-1])
    copies = [write("x,y,a,b\n0,0,0,0\n0,1,1,1\n1,1,0,1\n", f"copy-{n}.csv") for n in range(40)]
    for repeated in ([*paths, paths[0]], [*paths, *copies]):
        assert "counted twice" in certify_files([(file, repeated)], epsilon="0.1", bits=8).reason
    quiet = [write({"counts": [[250, 0, 0, 0], [249, 0, 0, 0], [260, 0, 0, 0], [245, 0, 0, 0]]}, name) for name in "pq"]
    assert not certify_files([(file, quiet)], epsilon="0.1").warnings


def test_honest_runs_raise_no_alarm():
    assert false_alarms(runs=2) == []


@pytest.mark.parametrize(
    ("name", "shape", "strength"),
    [(WERNER, "2,2,2", 0.8 * log2(0.8 / 0.75) + 0.2 * log2(0.2 / 0.25)), ("ghz:1", "3,2,2", log2(4 / 3) / 2)],
)
def test_a_design_for_local_reaches_the_statistical_strength(name, shape, strength):
    best = design(family(name), Model.local(shape=shape))
    assert best and best.plan is None and abs(best.gain.lower - strength) < 1e-9


def test_the_p_value_of_the_delft_trials(cli, published):
    trials = published.parent / "delft" / "trials.csv"
    assert "against local realism" in cli("design", "--family", WERNER, "--model", "local", "-o", "test.json").out
    run = cli("certify", "test.json", trials, "--epsilon", 1, "--json").json
    # The best factors for a CHSH value of 2.4 are 16/15 for a win and 4/5 for a loss.
    evidence = 196 * np.log2(16 / 15) + 49 * np.log2(4 / 5)
    assert abs(float(Fraction(run["log2_p_value"]["upper"])) + evidence) < 1e-6 and run["trials"] == 245
    assert not any("random" in text and "settings" in text for text in run["warnings"])
    assert "p-value" in cli("certify", "test.json", trials, "--epsilon", 1).out.splitlines()[0]
    assert not cli("rates", trials, "--model", "tsirelson").err
