"""The quantum model through the commands, and its certificates against arbitrary edits."""

import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from certificates import audit, check, checker, issue, save
from exact import Model, Pef, verify
from tests.certificates.test_audit import detail, having
from tests.support import rounds
from tests.support.documents import GONE, at, edited, paths, plus, sound
from tests.support.quantum import chsh_table, power, qubit_povms, unreduced_constraint
from tests.support.reference import EXAMPLES
from tests.support.strategies import json_values
from tests.support.whole_rounds import SMALL, trust, whole_round


def test_verify_gives_each_verdict(cli, write):
    def run(high, low, *flags):
        table = write({"pef": chsh_table(high, low), "beta": "0.01"})
        return cli("verify", table, "--model", "quantum", "--tolerance", "1e-5", *flags)

    proved, refuted, tie = run("1.015", "0.92", "--json"), run("1.026", "0.922", "--json"), run("1.025", "0.925")
    assert (proved.status, refuted.status, tie.status) == (0, 1, 3) and Fraction(proved.json["safe_scale"]) > 1
    assert {"angles", "state"} <= set(refuted.json["witness"]) and "reason: " in tie.out
    assert (
        run("1.025", "0.925", "--repair", "-o", "q.json").status
        == cli("check", "q.json", "--model", "quantum").status
        == 0
    )
    assert "budget of 3 cells" in run("1.015", "0.92", "--max-cells", "3").out


def test_what_does_not_apply_is_refused_by_name(cli):
    save(sound("qef"), "q.json")
    polytope = [EXAMPLES / "photons-pef.json", EXAMPLES / "photons-counts.csv", "--epsilon", "0.1"]
    for command in (
        ["export-coq", "q.json", "-o", "coq"],
        ["vertices", "--model", "quantum"],
        ["certify", *polytope, "--side-information", "quantum"],
        ["check", "q.json", "--model", "ns", "--side-information", "quantum"],
        ["design", "--family", "werner:1", "--model", "ns", "--beta", "0.1", "--side-information", "quantum"],
        ["design", "--family", "werner:1", "--model", "quantum", "--beta", "2"],
    ):
        run = cli(*command)
        assert run.status == 2 and "quantum" in run.err, command


@pytest.mark.parametrize("name", ["ghz.csv", "ghz.npy"])
def test_simulated_ghz_trials_read_back(cli, write, name):
    assert cli("simulate", "--family", "ghz:0.9", "--trials", 4000, "--seed", 1, "-o", name).status == 0
    table = write({"pef": [[1] * 8] * 8, "beta": 1, "shape": "3,2,2", "model": "quantum"})
    found = cli("certify", table, name, "--epsilon", "0.1", "--json").json
    correlators = np.array(found["counts"]) @ [(-1) ** c.bit_count() for c in range(8)] / 500
    assert correlators == pytest.approx([0.9, 0, 0, -0.9, 0, -0.9, -0.9, 0], abs=0.15) and not found["warnings"]
    assert cli("simulate", "--family", "ghz:0.9", "--trials", 4, "--seed", 1, "-o", "ghz.b64").status == 2


def test_rates_names_what_it_leaves_out(cli):
    run = cli("rates", "--family", "werner:0.5", "--model", "quantum")
    assert "against quantum side information" in run.out and "not given" in run.out and "worst-case entropy" in run.out


def test_the_report_draws_every_cell(cli, tmp_path):
    save(document := sound("qef"), "q.json")
    assert cli("report", "q.json", "-o", "page.html").status == 0
    page, leaves = (tmp_path / "page.html").read_text(), document["proof"]["covers"][0]["tree"].count(".")
    assert page.count('<rect class="leaf"') == leaves + 5 and f"{leaves} cells, and a least slack of " in page


def quantum_round(folder, table=("1.015", "0.92"), **changes):
    generator = np.random.default_rng(3)
    x, y, a = generator.integers(0, 2, (3, SMALL["stoppingCriteria"]))
    records = np.stack([x + 1, y + 1, a, a ^ (x & y) ^ (generator.random(len(x)) > 0.853)], axis=1).astype(np.uint8)
    fields = {"pefs": chsh_table(*map(float, table)), "beta": 0.01, "isQuantum": True, "nBitsThreshold": 900}
    files = whole_round(folder, records, rounds.parameters(**SMALL | fields | changes))
    return audit(files, trust_chain=rounds.chain_cid(), trust=trust())


def test_a_quantum_round_is_audited_to_its_bits(tmp_path):
    result = quantum_round(tmp_path)
    assert result and result.complete and "not a min-entropy bound" in detail(result, "entropy")
    assert result.verification.pef.table[0][0] == Fraction(1.015) / Fraction(1 + 4e-8)
    assert check(issue(result)).side_information == "quantum" and issue(result)["format"] == "pefcert/2"


def test_a_quantum_round_is_held_to_the_quantum_rules(tmp_path):
    classical_need = SMALL["nBitsOut"] + 4 * np.log2(SMALL["nBitsOut"] / SMALL["errorExtractor"]) + 6
    assert having(quantum_round(tmp_path / "a", nBitsThreshold=int(classical_need) + 1), "fail") == ["threshold"]
    assert having(quantum_round(tmp_path / "b", table=("1.026", "0.922")), "fail") == ["pef"]
    assert "at most 1" in detail(quantum_round(tmp_path / "c", beta=2), "pef")


def is_true(document):
    """By the prover, which shares no code with the checker, and for a refutation by the definition itself."""
    claim = document["claim"]
    pef, model = Pef(claim["pef"], claim["beta"]), Model.quantum(bias=claim["bias"])
    result = verify(pef, model, tolerance="0.1")
    if document["kind"] == "refutation":
        witness = result.witness
        amplitudes = witness and power(np.array(witness.state, float), float(1 + pef.beta) / 2)
        return (
            bool(witness) and unreduced_constraint(pef, witness.settings, amplitudes, qubit_povms(witness.angles)) > 1
        )
    if document["kind"] == "entropy" and result:
        beta, epsilon, kappa = (float(Fraction(claim[name])) for name in ("beta", "epsilon", "kappa"))
        total = (np.array(claim["counts"]) * np.log2(np.array(pef.table, float))).sum()
        return total + np.log2(epsilon**2 / 2 * kappa ** (1 + beta)) >= beta * Fraction(claim["target_bits"])
    return bool(result)


@settings(max_examples=150)
@given(st.sampled_from(["qef", "qef-refutation", "qef-entropy"]), st.data())
def test_an_edited_certificate_is_rejected_or_still_true(name, data):
    document, part = sound(name), data.draw(st.sampled_from(["claim", "claim", "proof"]))
    old = at(document, path := data.draw(st.sampled_from(list(paths(document[part], (part,))))))
    if isinstance(old, str) and checker.NUMBER.fullmatch(old):
        new = plus(data.draw(st.sampled_from([-1, 1])) * Fraction(10) ** data.draw(st.integers(-5, 3)))
    elif type(old) is int:
        new = old + data.draw(st.sampled_from([-1, 1, 10**6]))
    else:
        new = data.draw(st.sampled_from([GONE, "classical", "tsirelson", "0..", "."]) | json_values)
    result = check(edited(document, path, new))
    assert result.verdict == "rejected" or (result.kind and is_true(document))


def test_the_independent_evaluation_can_tell_false_claims():
    assert is_true(sound("qef-entropy")) and not is_true(edited("qef-entropy", "claim.target_bits", "25000"))
    assert not is_true(edited("qef", "claim.pef.0.0", "1.1")) and not is_true(edited("qef", "kind", "refutation"))


def test_from_calibration_to_bits_against_a_quantum_adversary(cli):
    Path("seed.bin").write_bytes(random.Random(1).randbytes(10_000))
    for name, trials, seed in (("calibration.csv", 100_000, 1), ("run.csv", 30_000, 4)):
        cli("simulate", "--family", "werner:chsh=2.4", "--trials", trials, "--seed", seed, "-o", name)
    assert cli("design", "calibration.csv", "--model", "quantum", "--output-bits", 512, "-o", "qef.json").status == 0
    outputs = ("-o", "bits.bin", "--receipt", "receipt.json")
    block = cli("generate", "qef.json", "run.csv", "--seed", "seed.bin", "--bits", 512, *outputs, "--json").json
    assert (block["bits"], block["side_information"], Path("bits.bin").stat().st_size) == (512, "quantum", 64)
    assert cli("check", "receipt.json", "--model", "quantum", "--min-bits", 512).status == 0
