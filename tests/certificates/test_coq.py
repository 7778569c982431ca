import json
import random
import re
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import pytest

from certificates import PefFile, export_coq, generate, issue, load_pef
from certificates.coq.development import conjunction
from exact import InputError, Model, Pef, certify, certify_segments, verify
from tests.support.documents import edited, sound
from tests.support.receipts import SEED, box_trials
from tests.support.reference import EXAMPLES, ONES, PHOTON_COUNTS, PHOTON_PEF
from tests.support.trials import as_csv

STANDARD_AXIOMS = {
    "ClassicalDedekindReals.sig_not_dec",
    "ClassicalDedekindReals.sig_forall_dec",
    "FunctionalExtensionality.functional_extensionality_dep",
    "Classical_Prop.classic",
}
PRIMITIVE_NUMBERS = ("Uint63.", "PrimInt63.", "Sint63.", "PrimFloat.", "FloatAxioms.")
FROZEN_RECEIPT = Path(__file__).parents[1] / "frozen" / "pefcert-3" / "receipt.json"
ROUND = load_pef(EXAMPLES / "curby-28297.json")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One folder for all the developments, so that the library is compiled once."""
    if shutil.which("coqc") is None:
        pytest.skip("Coq is not installed; `sh scripts/system-packages.sh coq` installs it")
    return tmp_path_factory.mktemp("coq")


def compiled(folder, certificate, edit=lambda source: source):
    export = export_coq(certificate, folder)
    (folder / "Certificate.v").write_text(edit((folder / "Certificate.v").read_text()))
    return export, subprocess.run(["make", "-s", "--no-print-directory", "-C", folder], capture_output=True, text=True)


def axioms_in(output):
    names = set(re.findall(r"^([\w.']+)", output, re.MULTILINE)) - {"Axioms"}
    return {name for name in names if not name.startswith(PRIMITIVE_NUMBERS)}


def confirmed(folder, certificate):
    """What `make` prints, once it has succeeded with no axiom beyond those allowed."""
    export, run = compiled(folder, certificate)
    assert run.returncode == 0, run.stderr
    asked = re.search(r"all_theorems := (.*)\.", (folder / "Statement.v").read_text())[1]
    assert run.stdout.count("Axioms:") == 1 and tuple(re.findall(r"(?!conj)\b[\w.]+", asked)) == export.theorems
    assert axioms_in(re.split(r"^[\w.]+ =", run.stdout, flags=re.MULTILINE)[0]) <= STANDARD_AXIOMS
    return " ".join(run.stdout.split())


@pytest.mark.slow
def test_round_28297_is_a_pef_by_the_definition(folder):
    output = confirmed(folder, issue(verify(ROUND.pef, ROUND.model)))
    assert output.endswith("tsirelson sigma -> biased bias mu -> pef_sum F beta mu sigma <= 1")
    assert "Theorem hypotheses_satisfiable" in (folder / "Certificate.v").read_text()
    assert not any(re.search(r"\b(Admitted|admit|Axiom|Parameter)\b", path.read_text()) for path in folder.glob("*.v"))


@pytest.mark.slow
@pytest.mark.parametrize(("old", "new"), [("0.999999999999998\n", "1.000000000000998\n"), ("tsirelson", "ns")])
def test_a_false_development_does_not_compile(folder, old, new):
    run = compiled(folder, issue(verify(ROUND.pef, ROUND.model)), lambda source: source.replace(old, new))[1]
    assert run.returncode != 0 and "a constraint is not at most 1" in run.stderr


@pytest.mark.slow
def test_ones_tie_in_every_model_and_kind_of_settings(folder):
    models = [
        Model.ns(),
        Model.local(bias="1/3"),
        Model.tsirelson_one(6, inputs=[["1/2", "1/2", 0, 0], ["1/7", "2/7", "3/7", "1/7"]]),
    ]
    output = confirmed(
        folder,
        issue(certify_segments([(Pef(ONES, "1/2"), m, [[1, 0, 0, 0]] + [[0] * 4] * 3) for m in models], epsilon=1)),
    )
    assert "tsirelson_one true true false sigma" in output and "beta * bits < log2_T + log2 epsilon" in output
    assert output.endswith("weight n (underestimates r n e (follow stages rule) beta level) (chance r e) <= level")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pef", "model"),
    [
        (ROUND.pef, Model.ns(bias="0.001")),
        (Pef(PHOTON_PEF, "0.005"), Model.tsirelson()),
        (Pef(ONES, 1).scaled(1 + Fraction(1, 10**60)), Model.local()),
    ],
)
def test_a_refutation_is_a_proved_counterexample(folder, pef, model):
    assert confirmed(folder, issue(verify(pef, model))).endswith("1 < pef_sum F beta mu sigma")


@pytest.mark.slow
def test_fifteen_million_trials_export_their_min_entropy(folder):
    certificate = issue(
        certify(Pef(PHOTON_PEF, "0.01"), Model.tsirelson(), PHOTON_COUNTS, epsilon="0.8*2^-64", bits=12610, kappa=1)
    )
    output, event = confirmed(folder, certificate), "(succeeds (always table_and_model) beta epsilon kappa bits)"
    assert all(number in output for number in ("bits = 12610 ", "beta = 0.01 ", "max_trials = 14878457", "22013"))
    assert "success : beta * bits <= log2_T + log2 epsilon + (1 + beta) * log2 kappa" in output
    assert (
        f"min_entropy : forall r : run, obeys r (always table_and_model) -> kappa <= probability r trials {event} -> "
        f"has_min_entropy r trials {event} epsilon bits counts_succeed : " in output
    )
    assert compiled(folder, certificate, lambda source: source.replace(":= 12610.", ":= 12611."))[1].returncode != 0


@pytest.mark.slow
def test_the_counts_are_those_of_the_inequality(folder):
    fewer = compiled(folder, sound("entropy"), lambda source: source.replace("=> 22013\n", "=> 22012\n"))[1]
    assert fewer.returncode != 0 and "ring" in fewer.stderr


@pytest.mark.slow
def test_segments_and_stopping_export_a_theorem_for_every_rule(folder):
    first = Pef([[1, 0, 1, 1]] * 4, "0.01"), Model.ns(bias="0.1"), [[5, 0, 0, 1]] * 4
    second = Pef(PHOTON_PEF, "0.01"), Model.tsirelson(), PHOTON_COUNTS
    certificate = issue(certify_segments([first, second], epsilon="2^-64", bits=512, max_trials=10**18))
    assert "min_entropy : forall (rule : history -> history -> nat) (r : run)" in confirmed(folder, certificate)
    assert "designed during the run" in export_coq(certificate, folder).not_proved


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "theorems"),
    [
        ("optimality", ("pef_valid",)),
        ("audit", ("pef_valid", "estimate", "probability_estimate")),
        ("audit-pef", ("pef_valid", "probability_estimate")),
    ],
)
def test_other_kinds_export_what_can_be_stated(folder, name, theorems):
    export = export_coq(sound(name), folder)
    assert export.theorems == theorems and export.not_proved and theorems[-1] in confirmed(folder, sound(name))


@pytest.mark.slow
def test_an_exact_tie_is_left_out_and_named(folder):
    table, counts = [[2, 0, 0, 0], [0] * 4, [1] * 4, [1] * 4], [[4, 0, 0, 0]] + [[0] * 4] * 3
    tie = issue(certify(Pef(table, 1), Model.ns(), counts, epsilon="1/2", kappa=1, bits=3))
    export = export_coq(tie, folder)
    assert export.theorems == ("pef_valid", "side_condition", "min_entropy") and "exact tie" in export.not_proved
    assert "(follow" not in confirmed(folder, tie)


@pytest.mark.slow
def test_the_examples_and_the_general_theorems_rest_on_no_axiom_of_ours(folder):
    export_coq(sound("local"), folder)
    names = ("equation_1", "theorem_1", "a_run_with_entropy", "fixed_outputs_have_no_entropy")
    names += ("generator_sound", "toeplitz_collisions", "a_good_hash", "a_bad_hash")
    lines = [
        "From Pefcert Require Import Entropy Toeplitz Generator Examples.",
        f"Definition asked := {conjunction(list(names))}. Print Assumptions asked.",
    ]
    (folder / "Ask.v").write_text("\n".join(lines))
    run = subprocess.run(["make", "-s", "library", "Ask.vo"], cwd=folder, capture_output=True, text=True, check=True)
    assert run.stdout.count("Axioms:") == 1 and axioms_in(run.stdout) <= STANDARD_AXIOMS


def receipt(cli, *flags, trials=60000, design=(), family="werner:chsh=2.7"):
    Path("seed.bin").write_bytes(random.Random(1).randbytes(200000))
    cli("design", "--family", family, "--model", "tsirelson", "--output-bits", 512, *design, "-o", "table.json")
    cli("simulate", "--family", family, "--trials", trials, "--seed", 2, "-o", "run.csv")
    run = cli("generate", "table.json", "run.csv", "--seed", "seed.bin", *flags, "-o", "bits", "--receipt", "receipt")
    assert run.status == 0, run.err
    return "receipt"


@pytest.mark.slow
def test_a_hundred_blocks_export_their_uniform_bits(folder, cli):
    path = receipt(cli, "--bits", 512, "--repeat", trials=460000)
    output = confirmed(folder, path)
    assert output.count("output_bits := Z.to_nat 512;") >= 100 and "error = 1 / 18446744073709551616" in output
    assert "distance_from_ideal r n b (hashing polynomial) <= error counts_allow_bits : Forall2" in output
    assert "polynomial_rarely_collides" in export_coq(path, folder).not_proved


@pytest.mark.slow
@pytest.mark.parametrize("change", [("Z.to_nat 64;", "Z.to_nat 96;"), ("Some 1279%Z", "Some 607%Z")])
def test_more_than_the_counts_allow_does_not_compile(folder, change):
    run = compiled(folder, FROZEN_RECEIPT, lambda source: source.replace(*change))[1]
    assert run.returncode != 0 and "counts do not allow its bits" in run.stderr


@pytest.mark.slow
def test_each_table_that_gave_bits_has_its_theorems(folder):
    assert "Table2.counts_allow_bits : Forall2" in confirmed(folder, with_two_tables())


@pytest.mark.slow
def test_a_table_with_zeros_and_a_block_without_a_polynomial(folder, tmp_path):
    """Under ns, this table breaks even on the deterministic behaviours, and wins on the PR box."""
    table = PefFile(Pef([["4/3", 0, 0, "4/3"]] * 3 + [[0, "4/3", "4/3", 0]], "1/2"), Model.ns(), "")
    data, seed, path = (tmp_path / name for name in ("run.csv", "seed", "receipt"))
    data.write_text(as_csv(box_trials(700)))
    seed.write_bytes(SEED)
    assert generate(table, [data], tmp_path / "bits", seed=seed, receipt=path, error="2^-20", record_hash=False)
    assert "option_map Z.to_nat None" in confirmed(folder, path)
    lost = compiled(folder, path, lambda source: re.sub(r"(block 1 .*\n.*\n.*=> )0", r"\g<1>1", source))[1]
    assert lost.returncode != 0 and "counts do not allow its bits" in lost.stderr


def with_two_tables():
    document, first = json.loads(FROZEN_RECEIPT.read_text()), load_pef(FROZEN_RECEIPT)
    second = issue(verify(first.pef.scaled(1 - Fraction(1, 10**9)), first.model))
    document["claim"]["tables"].append({name: second["claim"][name] for name in ("beta", "pef")})
    document["proof"]["validity"].append(second["proof"])
    return edited(edited(document, "claim.adaptive", True), "claim.blocks.3.table", 1)


def test_a_weak_seed_is_left_out_and_named(cli, tmp_path):
    export = export_coq(receipt(cli, design=("--source-bias", "0.001")), tmp_path / "proof")
    assert export.theorems == ("pef_valid",) and "weak source" in export.not_proved


def test_what_cannot_be_exported_is_refused_with_nothing_written(tmp_path):
    for certificate, cause in (
        (sound("tie"), "built-in models"),
        (edited("local", "claim.model", "ns"), "rejected"),
        (sound("qef"), "the model quantum"),
    ):
        with pytest.raises(InputError, match=cause):
            export_coq(certificate, tmp_path / "new")
    (tmp_path / "Makefile").write_text("mine")
    with pytest.raises(InputError, match="would be lost"):
        export_coq(sound("local"), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["Makefile"]
