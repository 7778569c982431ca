"""Claims that are true only because their assumptions are false, doubts, and the conditions in printed sentences."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from certificates import Policy, audit, check, issue, report, save
from exact import Model, Pef, certify, rates
from exact.proofs.contradictions import description_length
from tests.support import rounds
from tests.support.contradictions import MISWIRED, PHOTON_TABLE, RUNS, file_twice, forged, miswired_audit, werner_pef
from tests.support.documents import edited, sound
from tests.support.reference import EXAMPLES, INPUTS, ONES, PHOTON_COUNTS, PHOTON_PEF, WERNER

PHOTONS, COUNTS = EXAMPLES / "photons-pef.json", EXAMPLES / "photons-counts.csv"
SIGNALLING = [[380, 260, 180, 180], [180, 180, 260, 380], [250] * 4, [251] * 4]
SKEWED = [[1200] * 4] * 2 + [[1000] * 4] * 2


def test_the_reference_lengths():
    assert [round(description_length(counts).enclosure().lower) for counts in (MISWIRED, PHOTON_COUNTS)] == [
        293,
        2600360,
    ]


@pytest.mark.parametrize("name", RUNS)
def test_a_contradicted_target_is_rejected_by_the_prover_and_the_checker(name):
    result = RUNS[name]()
    assert result.verdict == "rejected" and "contradict" in result.reason and result.score.lower > result.target_bits
    assert check(forged(result)).reason.startswith("contradiction: ")


@pytest.mark.parametrize("name", RUNS)
def test_a_contradicted_estimate_keeps_its_verdict_and_warns(name):
    result = RUNS[name](None)
    outcome = check(issue(result))
    assert result and outcome and "contradict" in result.warnings[0] and "contradiction" in outcome.warnings[0]


def test_the_prover_and_the_checker_draw_the_line_at_the_same_place():
    def verdicts(result):
        return result.verdict, check(forged(result)).verdict

    def one_cell(trials, bits):
        table, counts = ([[value, 0, 0, 0]] + [[0] * 4] * 3 for value in (4, trials))
        return certify(Pef(table, "1e-10"), Model.ns(), counts, epsilon="1/2", kappa=1, bits=bits, max_trials=1000)

    # 31 trials have L = 16·5 + 64 exactly, and log2 T is twice the trials.
    assert verdicts(one_cell(31, 144)) == verdicts(one_cell(32, 1)) == ("proved", "proved")
    assert verdicts(one_cell(31, 144 + Fraction(1, 10**40))) == verdicts(one_cell(33, 1)) == ("rejected", "rejected")


def test_a_file_listed_twice(cli):
    Path("copy.json").write_text(json.dumps({"counts": PHOTON_COUNTS}))
    for second, flags in ((COUNTS, []), (COUNTS, ["--no-hash"]), ("copy.json", [])):
        run = cli("certify", PHOTONS, COUNTS, second, "--bits", 512, "--epsilon", "2^-64", "-o", "e.json", *flags)
        assert run.status == 1 and "counted twice" in run.out and not Path("e.json").exists()
    estimate = cli("certify", PHOTONS, COUNTS, COUNTS, "--epsilon", 1, "--json", "-o", "e.json").json
    assert estimate["verdict"] == "proved" and estimate["log2_p_value"] and "counted twice" in estimate["warnings"][0]
    assert "counted twice" in check("e.json").warnings[0] and "counted twice" in check(file_twice()).reason
    doubled = certify(PHOTON_TABLE, Model.tsirelson(), 2 * np.array(PHOTON_COUNTS), epsilon="2^-64", bits=512)
    assert "counted twice" in check(issue(doubled), data=[COUNTS, COUNTS]).reason


def test_a_miswired_round_fails_its_entropy(tmp_path):
    rows = np.uint8([[1, 1, 0, 0], [1, 2, 0, 0], [2, 1, 0, 0], [2, 2, 0, 1]])
    records = rows[np.random.default_rng(1).integers(0, 4, 20_000)]
    table = np.array(werner_pef().scaled("0.9999999").table, float)[[0, 2, 1, 3]][:, [0, 2, 1, 3]]
    document = rounds.parameters(pefs=table.tolist(), epsilonBias=0)
    result = audit(rounds.make_round(tmp_path, rounds.encoded([records]), document), trust_chain=rounds.chain_cid())
    [failed] = [item for item in result.checks if item.status == "fail" and item.name == "entropy"]
    assert "contradict" in failed.detail and "fit the model badly" in result.warnings[0]
    assert check(miswired_audit()).reason.startswith("contradiction: ")


@pytest.mark.parametrize(
    ("counts", "words"), [(SIGNALLING, "fit the model badly"), (SKEWED, "settings are implausible")]
)
def test_every_command_shows_the_same_doubt(cli, write, counts, words):
    data, pef = write({"counts": counts}), write({"pef": ONES, "beta": 1, "model": "tsirelson"}, "pef.json")
    [doubt] = cli("certify", pef, data, "--epsilon", 1, "-o", "e.json", "--json").json["warnings"]
    assert words in doubt and "2^24" in doubt
    for command in (
        ["design", data, "--model", "tsirelson", "--beta", 1, "-o", "d.json"],
        ["rates", data, "--model", "tsirelson"],
        ["check", "e.json"],
        ["check", "d.json"],
        ["report", "e.json", "-o", "page.html"],
    ):
        run = cli(*command)
        assert run.status == 0 and doubt in run.out + run.err, command
    assert words in Path("page.html").read_text()


def test_data_beyond_the_bounds_are_doubted(cli):
    mermin = [INPUTS / "f04-mermin.csv", "--shape", "3,2,2", "--inputs", "1/4,0,0,1/4,0,1/4,1/4,0"]
    for data in ([INPUTS / "f04-nonlocal-counts.csv"], [COUNTS], mermin):
        assert "fit the model badly" in cli("rates", *data, "--model", "local").err
    assert "badly" not in cli("rates", INPUTS / "f04-nonlocal-counts.csv", "--model", "tsirelson").err


def test_a_certificate_is_bound_to_the_published_table(cli, write):
    cli("certify", PHOTONS, COUNTS, "--bits", 512, "--epsilon", "2^-64", "-o", "e.json")
    cli("verify", write(ONES), "--model", "ns", "--beta", "0.01", "-o", "ones.json")
    bare = write("\n".join(" ".join(row) for row in PHOTON_PEF), "bare.txt")
    shown = cli("check", "e.json", "--pef", PHOTONS, "--verbose")
    assert shown.status == 0 and " ".join(PHOTON_PEF[2]) in shown.out
    assert cli("check", "e.json", "--pef", bare, "--beta", "0.01").status == 0
    assert "row 1, column 1" in cli("check", "ones.json", "--pef", PHOTONS).out
    for flags in (
        ["--beta", "0.02"],
        ["--beta", "0.01", "--layout", "curby"],
        ["--beta", "0.01", "--floats", "binary64"],
    ):
        assert cli("check", "e.json", "--pef", bare, *flags).status == 1
    assert "give --beta" in cli("check", "e.json", "--pef", bare).err
    assert not check(sound("segments"), Policy(pef=Pef(ONES, 1))) and check("ones.json", Policy(pef=Pef(ONES, "0.01")))


def test_every_model_of_a_run_is_named(cli, write):
    ones = write({"pef": ONES, "beta": "0.01", "model": "ns"}, "ones.json")
    command = ["certify", ones, write({"counts": [[9] * 4] * 4}), "--segment", PHOTONS, COUNTS, "--bits", 512]
    run = cli(*command, "--epsilon", "2^-64", "-o", "e.json")
    assert "ns with uniform settings, and tsirelson with bias 0.001" in run.out.splitlines()[1]
    models = cli(*command, "--epsilon", "2^-64", "--json").json["models"]
    assert [(m["model"], m["trials"], m["log2_product"]["lower"][:3]) for m in models] == [
        ("ns", 144, "0"),
        ("tsirelson", np.sum(PHOTON_COUNTS), "190"),
    ]
    assert "uniform settings for 144 of them, and under the model tsirelson" in check("e.json").claim


def test_a_plan_is_printed_with_its_errors():
    certain = edited(edited("optimality", "claim.plan.epsilon", "1"), "claim.plan.kappa", "1")
    assert "At epsilon = 0.01 and kappa = 0.3," in check(sound("optimality")).claim
    assert "At epsilon = 1 and kappa = 1," in check(certain).claim


def test_design_says_only_what_it_found(cli):
    def said(*arguments):
        return cli("design", *arguments).out

    planned = said(COUNTS, "--model", "tsirelson", "--bits", 512, "--epsilon", "2^-64")
    assert "if the trials follow the fitted distribution" in planned and "calibration trials" in planned
    Path("signalling.json").write_text(json.dumps({"counts": SIGNALLING}))
    outside = said("signalling.json", "--model", "ns", "--beta", "0.01")
    assert "which lie outside it" in outside and "explains" not in outside
    polarised = said(
        EXAMPLES / "polarised-photon-counts.csv", "--model", EXAMPLES / "polarised-photon.json", "--beta", 100
    )
    assert "no randomness can be certified" not in polarised
    too_few = said("--family", "werner:0.9", "--model", "ns", "--beta", "1e-6", "--trials", 1000, "--epsilon", "2^-64")
    assert "at this power" in too_few and "no randomness can be certified" not in too_few


def test_other_protocols_are_given_for_uniform_settings_alone():
    uniform, biased = (rates(WERNER, Model.tsirelson(bias=bias)) for bias in (0, "0.01"))
    names = ("trials_eat", "trials_pm", "improvement_eat", "improvement_pm")
    assert all(getattr(uniform, name) and getattr(biased, name) is None for name in names)


def test_the_report_does_not_count_from_loosened_bounds(tmp_path):
    loose = sound("refutation")
    witness = loose["proof"]["witness"]
    for v, row in enumerate(loose["proof"]["constraints"]):
        for s, bounds in enumerate(row):
            if (v, s) != (witness["vertex"], witness["settings"]):
                bounds["lower"] = "0"
    pages = []
    for document in (sound("refutation"), loose):
        save(document, tmp_path / "c.json")
        report([tmp_path / "c.json"], tmp_path / "page.html")
        pages.append((tmp_path / "page.html").read_text().partition("SHA-256")[0])
    assert pages[0] == pages[1] and "the 4 constraints that are proved above 1" in pages[0]
