"""The library at a prompt and in a notebook."""

import json
import re
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy as sp

import pefcert as pc
from tests.support.keys import length
from tests.support.quantum import chsh_table
from tests.support.reference import EXAMPLES, ION_COUNTS

IONS = EXAMPLES / "ions-counts.csv"


def test_the_notebook_runs(monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    names = {}
    for cell in json.loads((EXAMPLES / "tour.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert [result.verdict for result in names["reviews"].values()] == ["proved", "undecided", "refuted"]
    assert names["sweep"].trials.is_monotonic_decreasing and not names["refutation"]


def test_every_value_is_a_line_or_two_and_a_table_in_a_notebook():
    file, data = pc.load_pef(EXAMPLES / "photons-pef.json"), pc.load_data(IONS)
    best = pc.design(data, pc.Model.tsirelson(bias="0.01"), output_bits=64)
    refuted = pc.verify(file.pef, pc.Model.ns())
    values = [
        file,
        data,
        best,
        best.pef,
        best.model,
        best.output_plan,
        refuted,
        refuted.witness,
        pc.rates(data, best.model),
    ]
    values += [pc.certify(best.pef, best.model, ION_COUNTS, epsilon="0.1"), pc.compare(best.pef, best), length()]
    values += [length().verification.table, pc.audit(EXAMPLES / "beacon-parameters.json")]
    values += [pc.review([IONS], model="tsirelson", beta="0.05", bits=1000, epsilon="0.01")]
    for value in values:
        assert len(repr(value)) <= 160, type(value)
        assert value._repr_html_().startswith("<table>")
    assert len(repr(pc.check(pc.issue(best)))) <= 160
    assert repr(best).startswith("<Design verdict='proved', pef=<power ")
    assert data._repr_html_().count("<td>") == 16


def test_text_from_files_and_private_bits_stay_out_of_a_notebook(tmp_path):
    (path := tmp_path / "<script>.csv").write_bytes(IONS.read_bytes())
    assert "<script>" not in pc.load_data(path)._repr_html_()
    table = pc.load_pef(EXAMPLES / "made-table.json")
    generator = pc.Generator(table.pef, table.model, np.random.default_rng(0).bytes(9000), bits=64)
    [block] = generator.add(pd.read_csv(EXAMPLES / "made-trials.csv"))
    assert block and "output" not in repr(block) + block._repr_html_()


def test_floats_formats_and_arrays():
    best = pc.design(ION_COUNTS, pc.Model.ns(), beta="0.02")
    assert best.gain.lower - Fraction(1, 10**15) < float(best.gain) < best.gain.upper + Fraction(1, 10**15)
    assert f"{best.gain:>8.3f}" == f"{float(best.gain.lower):>8.3f}"
    assert np.array(best.pef).tolist() == [list(map(float, row)) for row in best.pef.table]
    assert np.array(best.pef, object)[0, 0] == best.pef.table[0][0]
    assert np.array(pc.load_data(IONS)).dtype == np.int64


def test_sympy_goes_in_and_comes_out_exactly():
    matrix = sp.Matrix(chsh_table(sp.Rational(31, 30), sp.Rational(1, 7)))
    assert pc.Pef(matrix, sp.Rational(1, 100)).to_sympy() == matrix
    vertices = pc.Model.tsirelson().to_sympy()
    assert pc.Model.from_vertices(vertices).vertices == pc.Model.tsirelson().vertices
    assert sp.Matrix(pc.Model.tsirelson().vertices[-1]) == vertices[-1]
    assert sp.expand(sp.sqrt(2) * pc.QSqrt2(1, 1)) == 2 + sp.sqrt(2)
    cut = pc.Model.from_constraints(inequalities=[([1, 0], 1 / (2 + sp.sqrt(2)))], base="behaviours", shape="1,1,2")
    assert max(vertex[0][0] for vertex in cut.vertices) == pc.QSqrt2(1, "-1/2")


@pytest.mark.parametrize("value", [sp.sqrt(3), sp.pi / 4, sp.Symbol("x"), sp.sqrt(2) * 0.5, sp.oo, sp.nan, sp.I])
def test_no_other_number_of_sympys_becomes_a_float(value):
    with pytest.raises(pc.InputError, match="SymPy"):
        pc.Model.from_constraints(inequalities=[([1, 0], value)], base="behaviours", shape="1,1,2")
    with pytest.raises(pc.InputError, match="SymPy"):
        pc.Pef([[value, sp.sqrt(2)]], 1)


def test_design_and_rates_take_loaded_data_and_labelled_frames():
    labels, model = ["00", "01", "10", "11"], pc.Model.ns()
    frame = pd.DataFrame(ION_COUNTS, pd.Index(labels, name="xy"), pd.Index(labels, name="ab"))
    for data in (pc.load_data(IONS), frame, frame.iloc[::-1, [2, 0, 1, 3]], frame.T):
        assert pc.design(data, model, beta="0.02").gain == pc.design(ION_COUNTS, model, beta="0.02").gain
    assert pc.rates(frame.iloc[::-1], model).g0 == pc.rates(ION_COUNTS, model).g0


@pytest.mark.parametrize(
    ("text", "argument"),
    [
        ("x,y,a,b\n0,0,0,0\n1,1,1,1\n0,2,1,0\n", "shape='2,3,2'"),
        ("x,y,a,b\n0,0,H,V\n1,1,V,up\n", "outcomes"),
        ("first,second,third,fourth\n" + "0,1,1,0\n" * 9, "columns="),
        ('{"00": {"01": 3}, "01": {"01": 3}, "10": {"01": 3}, "11": {"10": 3}}', "bit_order='qiskit'"),
    ],
)
def test_an_error_of_the_library_names_arguments(write, text, argument):
    with pytest.raises(pc.InputError) as error:
        pc.load_data(write(text))
    assert argument in str(error.value)
    assert not re.search("--[a-z]", str(error.value))
