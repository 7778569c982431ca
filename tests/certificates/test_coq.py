import re
import shutil
import subprocess
from fractions import Fraction

import pytest

from certificates import export_coq, issue, load_pef
from exact import InputError, Model, Pef, certify, certify_segments, verify
from tests.support.documents import edited, sound
from tests.support.reference import EXAMPLES, ONES, PHOTON_COUNTS, PHOTON_PEF

STANDARD_AXIOMS = {
    "ClassicalDedekindReals.sig_not_dec",
    "ClassicalDedekindReals.sig_forall_dec",
    "FunctionalExtensionality.functional_extensionality_dep",
    "Classical_Prop.classic",
}
PRIMITIVE_NUMBERS = ("Uint63.", "PrimInt63.", "Sint63.", "PrimFloat.", "FloatAxioms.")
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


def confirmed(folder, certificate):
    """What `make` prints, once it has succeeded with no axiom beyond those allowed."""
    export, run = compiled(folder, certificate)
    assert run.returncode == 0, run.stderr
    names = set(re.findall(r"^([\w.']+)", run.stdout, re.MULTILINE)) - {"Axioms", *export.theorems}
    assert run.stdout.count("Axioms:") == len(export.theorems)
    assert {name for name in names if not name.startswith(PRIMITIVE_NUMBERS)} <= STANDARD_AXIOMS
    return " ".join(run.stdout.split())


def test_round_28297_is_a_pef_by_the_definition(folder):
    output = confirmed(folder, issue(verify(ROUND.pef, ROUND.model)))
    assert output.endswith("tsirelson sigma -> biased bias mu -> pef_sum F beta mu sigma <= 1")
    assert "Theorem hypotheses_satisfiable" in (folder / "Certificate.v").read_text()
    assert not any(re.search(r"\b(Admitted|admit|Axiom|Parameter)\b", path.read_text()) for path in folder.glob("*.v"))


@pytest.mark.parametrize(("old", "new"), [("0.999999999999998\n", "1.000000000000998\n"), ("tsirelson", "ns")])
def test_a_false_development_does_not_compile(folder, old, new):
    run = compiled(folder, issue(verify(ROUND.pef, ROUND.model)), lambda source: source.replace(old, new))[1]
    assert run.returncode != 0 and "a constraint is not at most 1" in run.stderr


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
    assert "tsirelson_one true true false sigma" in output and output.endswith("beta * bits < log2_T + log2 epsilon")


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


def test_entropy_exports_the_success_inequality(folder):
    certificate = issue(
        certify(Pef(PHOTON_PEF, "0.01"), Model.tsirelson(), PHOTON_COUNTS, epsilon="0.8*2^-64", bits=12610, kappa=1)
    )
    assert "success : beta * bits <= log2_T + log2 epsilon + (1 + beta) * log2 kappa" in confirmed(folder, certificate)
    assert compiled(folder, certificate, lambda source: source.replace(":= 12610.", ":= 12611."))[1].returncode != 0


@pytest.mark.parametrize(("name", "theorems"), [("optimality", ("pef_valid",)), ("audit", ("pef_valid", "estimate"))])
def test_other_kinds_export_what_can_be_stated(folder, name, theorems):
    export = export_coq(sound(name), folder)
    assert export.theorems == theorems and export.not_proved and theorems[-1] in confirmed(folder, sound(name))


def test_what_cannot_be_exported_is_refused_with_nothing_written(tmp_path):
    tie = certify(
        Pef([[2, 0, 0, 0], [0] * 4, [1] * 4, [1] * 4], 1), Model.ns(), [[3, 0, 0, 0]] + [[0] * 4] * 3, epsilon=1, bits=3
    )
    for certificate, cause in (
        (sound("tie"), "built-in models"),
        (edited("local", "claim.model", "ns"), "rejected"),
        (issue(tie), "exact tie"),
    ):
        with pytest.raises(InputError, match=cause):
            export_coq(certificate, tmp_path / "new")
    (tmp_path / "Makefile").write_text("mine")
    with pytest.raises(InputError, match="would be lost"):
        export_coq(sound("local"), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["Makefile"]
