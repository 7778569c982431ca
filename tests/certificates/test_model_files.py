import json
import os
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from certificates import Policy, check, issue, limits, load_data, load_model, save_model
from certificates.polytopes import cache
from exact import InputError, LimitError, Model, Pef, design, verify
from exact.models import bell
from exact.models.tables import flat
from tests.support.reference import EXAMPLES, ONES, PHOTON_COUNTS, PHOTON_PEF, PR_BOX, agrees

pytestmark = pytest.mark.usefixtures("as_flags")


def written_out(name):
    system = bell.system(name, Model.ns().shape)
    groups = {"equalities": ("equals", system.equalities), "inequalities": ("at_most", system.inequalities)}
    return {
        key: [{"coefficients": list(map(int, row.coefficients)), relation: str(row.constant)} for row in rows]
        for key, (relation, rows) in groups.items()
    }


def test_tsirelson_written_out_is_the_built_in_model_under_no_built_in_name(write):
    own, built_in = (
        load_model(write(written_out("tsirelson") | {"name": "tsirelson", "bias": 0.001})),
        Model.tsirelson(bias="0.001"),
    )
    assert own.vertices == built_in.vertices and own.name == "custom"
    for pef in (Pef(PHOTON_PEF, "0.005"), Pef(PHOTON_PEF, "0.01")):
        assert verify(pef, own).max_constraint == verify(pef, built_in).max_constraint
    certificate = issue(verify(pef, own))
    assert "AUTHOR'S OWN" in check(certificate, Policy(own)).claim and not check(certificate, Policy("tsirelson"))


@pytest.mark.parametrize("suffix", [".ine", ".ext", ".json"])
@pytest.mark.parametrize(
    "model", [Model.ns(), Model.from_vertices([PR_BOX, *Model.local().vertices[:3]]), Model.local(shape="1,2,3")]
)
def test_saved_models_read_back(model, suffix, tmp_path):
    save_model(model, tmp_path / f"model{suffix}")
    assert set(load_model(tmp_path / f"model{suffix}").vertices) == set(model.vertices)


def test_irrational_models_are_saved_as_json_only(tmp_path):
    save_model(Model.tsirelson(bias="0.1"), tmp_path / "m.json")
    assert (load_model(tmp_path / "m.json").vertices, load_model(tmp_path / "m.json").bias) == (
        Model.tsirelson().vertices,
        Fraction(1, 10),
    )
    with pytest.raises(InputError, match="rationals only"):
        save_model(Model.tsirelson(), tmp_path / "m.ext")


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ({"base": "ns", "inequalities": [{"coefficients": ONES, "at_least": 5}]}, "empty"),
        ({"inequalities": written_out("ns")["inequalities"]}, "unbounded"),
        ({"base": "ns", "vertices": [PR_BOX]}, "either by vertices"),
        ({"base": "ns", "inequalities": [{"coefficients": ONES}]}, "inequality 1: needs the fields"),
        ({"base": "ns", "inequalities": [{"coefficients": [1], "at_most": 1}]}, "inequality 1: wrong shape"),
        ({"base": "ns", "inequalites": []}, "unknown field"),
        ({"shape": [1, 3], "vertices": [[0.3333333333333333] * 3]}, "sums to 1 - 1e-16; floats"),
        ("* shape 1,2\nV-representation\nbegin\n1 3 rational\n0 1 0\nend", "unbounded"),
        ("* shape 1,2\nbegin\n2 3 rational\n0 1 0\nend", "2 rows of 3 numbers are announced"),
        ("begin\n1 3 rational\n0 1 0\nend", "give --shape"),
        ("tsirelson", "no model file"),
    ],
)
def test_bad_model_files(write, contents, cause):
    with pytest.raises(InputError, match=f"input.txt: .*{cause}"):
        load_model(write(contents))


def test_the_cache_is_used_and_any_damage_is_seen(tmp_path, monkeypatch):
    monkeypatch.setenv("PEFCERT_CACHE", str(tmp_path))
    path, runs, enumerate_really = EXAMPLES / "tilted-chsh.json", [], cache._enumerate
    monkeypatch.setattr(cache, "_enumerate", lambda *arguments: runs.append(1) or enumerate_really(*arguments))
    load_model(EXAMPLES / "polarised-photon.json")
    [other] = tmp_path.glob("*/*")
    vertices = load_model(path).vertices
    [entry] = set(tmp_path.glob("*/*")) - {other}
    assert load_model(path).vertices == vertices and len(runs) == 2
    good = entry.read_bytes()
    lines = good.splitlines(keepends=True)
    for number, damaged in enumerate((b"".join(lines[:20] + lines[21:]), good[:-9], b"", other.read_bytes()), 3):
        entry.write_bytes(damaged)
        assert load_model(path).vertices == vertices and len(runs) == number
    monkeypatch.setenv("PEFCERT_CACHE", os.devnull)
    assert load_model(path).vertices == vertices


def test_a_long_enumeration_shows_progress_and_is_stopped(write, monkeypatch):
    monkeypatch.setattr(limits, "ENUMERATION_SECONDS", 4)
    seen = []
    with pytest.raises(LimitError, match="past the limit of 4 seconds"):
        load_model(write({"base": "ns", "shape": [3, 2, 2]}), progress=lambda *state: seen.append(state))
    assert seen


def test_a_slow_child_gets_the_whole_of_a_request_larger_than_a_pipe(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import time; time.sleep(1.5)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(limits, "ENUMERATION_SECONDS", 20)
    model, request = Model.ns(), cache._request
    monkeypatch.setattr(cache, "_request", lambda *arguments: b" " * 2**21 + request(*arguments))
    assert set(cache.fresh_vertices(model, None)) == set(map(flat, model.vertices))


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (["--model", EXAMPLES / "tilted-chsh.json", "--bias", "0.001"], "photons-counts.csv"),
        (["--model", "ns", "--shape", "2,2,3"], "three-outcomes-counts.csv"),
        (["--model", EXAMPLES / "polarised-photon.json"], "polarised-photon-counts.csv"),
    ],
)
def test_each_worked_example_goes_from_design_to_checked_entropy(cli, model, data):
    designed = cli(
        "design", EXAMPLES / data, *model, "--bits", 512, "--epsilon", "2^-64", "-o", "pef.json", "--json"
    ).json
    nu = np.array(np.vectorize(Fraction)(designed["distribution"]), float)
    counts = np.random.default_rng(1).multinomial(designed["trials_for_success"], nu.ravel()).reshape(nu.shape)
    Path("run.json").write_text(json.dumps({"counts": counts.tolist()}))
    assert cli("verify", "pef.json").status == 0
    assert cli("certify", "pef.json", "run.json", "--bits", 512, "--epsilon", "2^-64", "-o", "entropy.json").status == 0
    assert cli("check", "pef.json", "entropy.json", *model).status == 0
    assert cli("check", "entropy.json", "--model", "tsirelson").status == 1


def test_the_tilted_inequality_raises_the_photons_rate():
    gain = design(PHOTON_COUNTS, load_model(EXAMPLES / "tilted-chsh.json", bias="0.001"), beta="0.001").gain
    assert agrees(gain, "0.00272579141") and gain.lower > Fraction("1.14") * Fraction("0.00237548731254")


def test_a_third_outcome_for_no_click_beats_binning():
    counts = np.array(load_data(EXAMPLES / "three-outcomes-counts.csv", shape="2,2,3").table).reshape(4, 3, 3)
    binning = np.array([[1, 0, 1], [0, 1, 0]])
    binned = design((binning @ counts @ binning.T).reshape(4, 4), Model.ns(), beta="0.01")
    assert design(counts.reshape(4, 9), load_model("ns", shape="2,2,3"), beta="0.01").gain.lower > binned.gain.upper
