"""The command `review`, its certificates, and `verify --rounded`."""

import json
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas
import pytest

from certificates import Policy, check, export_coq, issue, report, review, save
from exact import InputError, Model, design
from tests.support.reference import EXAMPLES, ION_COUNTS, PHOTON_COUNTS, PHOTON_PEF, ROOT
from tests.support.reviews import EARLIER, ERRORS, PHOTONS, RECIPES, certificate, printed, reviewed
from tests.support.trials import BRIGHT, as_csv, made

FLAGS = ("--beta", "0.01", "--model", "tsirelson", "--bias", "0.001")
TABLE = EXAMPLES / "photons-table.tex"


@pytest.mark.parametrize(
    ("decimals", "score", "bound"),
    [(2, -209658.51, 6451.92), (4, -8409.45, 6210.76), (6, 5808.00, 6178.80), (10, 6178.40, 6178.42)],
)
def test_the_reference_values(decimals, score, bound):
    result = reviewed(decimals, bits=4096, **ERRORS)
    assert float(result.score) == pytest.approx(score, abs=0.01)
    assert float(result.score_bound) == pytest.approx(bound, abs=0.01)
    assert result.verdict == ("proved" if score > 4096 else "undecided")


@pytest.mark.parametrize(
    ("bits", "status", "words"), [(5808, 0, "justified"), (6000, 3, "about 7 decimals"), (6200, 1, "not justified")]
)
def test_the_three_answers(cli, bits, status, words):
    flags = (PHOTONS, "--pef", TABLE, *FLAGS, "--bits", bits, "--epsilon", "2^-64", "--kappa", "2^-64", "-o", "r.json")
    run = cli("review", *flags)
    assert (run.status, words in run.out, Path("r.json").exists()) == (status, True, status != 3)
    assert cli("review", *flags, "--json").json["score_bound"].startswith("6178.79")


def test_without_a_table_nothing_is_proved():
    result = reviewed(None, beta="0.01", bits=100, **ERRORS)
    assert (result.verdict, result.score) == ("undecided", None)
    assert float(result.score_bound) == pytest.approx(6542.23, abs=0.01)


def test_a_kappa_that_is_not_named_refutes_nothing():
    result = reviewed(bits=7000, epsilon="2^-64")
    assert (result.verdict, "kappa" in result.reason) == ("undecided", True)
    assert reviewed(bits=12_700, epsilon="2^-64").verdict == "refuted"


def test_uniform_bits_between_the_two_rules():
    verdicts = [reviewed(output_bits=bits, error="2^-64").verdict for bits in (11_727, 11_728, 12_642, 12_643)]
    assert verdicts == ["proved", "undecided", "undecided", "refuted"]


def test_noise_can_leave_the_small_powers_open():
    result = review([np.array(ION_COUNTS)], model="tsirelson", bits=2000, epsilon="0.01")
    assert (result.verdict, result.score_bound) == ("undecided", None)
    assert "no table reaches it at a power of" in result.reason


def test_an_empty_box_is_refuted_whatever_its_repair_scores():
    table = [[Fraction(entry) * Fraction("1.0001") for entry in row] for row in PHOTON_PEF]
    result = review(
        [PHOTONS], pef=printed(12, table), model=Model.tsirelson(bias="0.001"), beta="0.01", bits=9, **ERRORS
    )
    assert (result.verdict, result.score > 6000, "Repaired" in result.reason) == ("refuted", True, True)


@pytest.mark.parametrize(
    "order", [lambda t: t.T, lambda t: t[np.ix_([0, 2, 1, 3], [0, 2, 1, 3])], lambda t: t[:, ::-1]]
)
def test_a_table_in_another_order_is_not_refuted(write, order):
    table = np.array(list(printed(6).values())).T
    path = write("\n".join(map(" ".join, order(table))))
    result = review([PHOTONS], pef=path, model=Model.tsirelson(bias="0.001"), beta="0.01", bits=6100, **ERRORS)
    assert result.verdict == "undecided"


def test_counts_in_another_order_refute_nothing():
    result = reviewed(counts=np.transpose(PHOTON_COUNTS), bits=4096, **ERRORS)
    assert (result.verdict, "contradict" in result.reason) == ("undecided", True)


def test_dropped_zeros_and_doubles():
    frame = pandas.DataFrame(printed(6)).astype(float)
    claim = {"model": Model.tsirelson(bias="0.001"), "beta": "0.01", "bits": 4096, **ERRORS}
    for table in (frame, frame.to_numpy()):
        with pytest.raises(InputError, match="decimals='6'"):
            review([PHOTONS], pef=table, **claim)
        assert review([PHOTONS], pef=table, decimals=6, **claim).score == reviewed(bits=1, **ERRORS).score
    with pytest.raises(InputError, match="more than the 4 decimals"):
        review([PHOTONS], pef=frame, decimals=4, **claim)


def test_latex_as_papers_have_it(write):
    text = TABLE.read_text().replace("1.006912", r"\textbf{1.006\,912}").replace("0.901952", r"$9.01952\times 10^{-1}$")
    text = text.replace(r"1.032382 \\", r"\num{1.032382} \\[2pt] % the best").replace(r"\hline", r"\cline{2-5}")
    text = text.replace("cccc}\n", "cccc}\n & \\multicolumn{4}{c}{outcomes} \\\\\n")
    result = review([PHOTONS], pef=write(text), model=Model.tsirelson(bias="0.001"), beta="0.01", bits=1, **ERRORS)
    assert result.score_bound == reviewed(bits=1, **ERRORS).score_bound


@pytest.mark.parametrize(
    "seen", [lambda n: n, lambda n: n // 3, lambda n: 10 * n, lambda n: n - 1, lambda n: n / n.sum()]
)
def test_the_run_cannot_be_its_own_calibration(seen):
    with pytest.raises(InputError, match="designed on these very data"):
        reviewed(2, bits=4096, calibration=seen(np.array(PHOTON_COUNTS)), **ERRORS)


def test_trials_that_a_table_has_seen(write, tmp_path):
    trials = made(20_000, 1, BRIGHT)
    with pytest.raises(InputError, match="designed on these very data"):
        reviewed(2, counts=trials[5000:], bits=9, calibration=write(as_csv(trials[:10_000])), **ERRORS)
    save(issue(design(PHOTON_COUNTS, Model.tsirelson(), beta="0.01")), tmp_path / "table.json")
    with pytest.raises(InputError, match="designed on these very data"):
        review([PHOTONS], pef=tmp_path / "table.json", rounded="exact", bits=9, **ERRORS)


def test_the_calibrated_table_does_not_depend_on_the_run():
    other = (
        np.random.default_rng(2).multinomial(2 * 10**7, np.ravel(PHOTON_COUNTS) / np.sum(PHOTON_COUNTS)).reshape(4, 4)
    )
    claim = issue(reviewed(2, counts=other, bits=100, calibration=EARLIER, **ERRORS))["claim"]
    assert claim["pef"] == certificate("calibrated")["claim"]["pef"]


def test_a_quantum_table_with_a_calibration():
    result = reviewed(4, "quantum", bits=8000, epsilon="2^-32", calibration=EARLIER)
    assert check(issue(result), Policy("quantum", min_bits=8000))


@pytest.mark.parametrize("name", RECIPES)
def test_certificates_hold_and_have_a_page(name, tmp_path):
    document = certificate(name)
    [outcome] = report([document], tmp_path / "page.html")
    assert (outcome.verdict, outcome.kind) == (document["claim"]["verdict"], "review")
    assert ("1.006912" in (tmp_path / "page.html").read_text()) == (
        name not in ("calibrated", "no-table", "no-power", "quantum")
    )
    with pytest.raises(InputError, match="does not cover"):
        export_coq(document, tmp_path / "coq")


def test_the_checker_runs_alone_on_the_frozen_reviews(tmp_path):
    for path in (ROOT / "certificates").glob("*checker.py"):
        shutil.copy(path, tmp_path)
    files = [ROOT / "tests" / "frozen" / "pefcert-4" / f"review-{verdict}.json" for verdict in ("proved", "refuted")]
    done = subprocess.run(
        [sys.executable, "-I", "-S", tmp_path / "review_checker.py", "--json", *files], capture_output=True
    )
    assert [json.loads(line)["verdict"] for line in done.stdout.splitlines()] == ["proved", "refuted"]


def test_a_table_alone(cli):
    plain = cli("verify", TABLE, *FLAGS)
    assert (plain.status, "rounding:" in plain.out) == (1, True)
    assert "rounding:" not in cli("verify", TABLE, *FLAGS, "--model", "ns").out
    assert cli("verify", TABLE, *FLAGS, "--rounded", "nearest").status == 3
    assert cli("verify", TABLE, *FLAGS, "--rounded", "down", "-o", "down.json").status == 1
    assert check("down.json").verdict == "refuted"
    assert cli("verify", EXAMPLES / "curby-28297.json", "--rounded", "-o", "valid.json").status == 0
    assert check("valid.json").kind == "pef"
