import sys
from fractions import Fraction
from pathlib import Path

import pytest

from exact import InputError, LimitError, MissingExtraError, Model, Pef, QSqrt2, Shape
from exact.models import bell, stored
from exact.models.enumeration import enumerate_vertices
from exact.models.tables import flat
from tests.support.reference import ONES, PR_BOX, closed_form_vertices, corners

BIT = {"shape": (1, 2)}


@pytest.mark.parametrize("name", bell.POLYTOPES)
def test_stored_vertices_are_those_that_cddlib_finds_and_the_closed_forms(name):
    found = enumerate_vertices(bell.system(name, Shape()), Shape())
    assert stored.dumps(found) == Path(stored._path(name)).read_text()
    assert len(found) == {"local": 16, "ns": 24, "tsirelson": 80}.get(name, 31)
    assert set(map(flat, Model.named(name).vertices)) == set(closed_form_vertices(name, QSqrt2(0, 1)))


@pytest.mark.parametrize(
    ("shape", "ns", "local"), [("2,2,3", 1161, 81), ("2,3,2", 1408, 64), ("1,3,3", 27, 27), ("3,1,2", 8, 8)]
)
def test_other_shapes(shape, ns, local):
    assert (len(Model.ns(shape=shape).vertices), len(Model.local(shape=shape).vertices)) == (ns, local)


def test_a_bias_is_the_hull_of_four_product_distributions():
    assert set(Model.ns(bias="0.001").settings) == set(corners("0.001"))
    assert len(Model.local(shape="3,2,2", bias="0.1").settings) == 8


def test_an_irrational_equality_is_cut_exactly():
    model = Model.from_constraints(base="behaviours", equalities=[([2, 0], "sqrt2")], **BIT)
    assert model.vertices == (((QSqrt2(0, "1/2"), QSqrt2(1, "-1/2")),),)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Model.ns(bias="1/2"), r"outside \[0, 1/2\)"),
        (lambda: Model.ns(bias="-0.1"), "outside"),
        (lambda: Model.ns(inputs=["0.3"] * 4), "sum to exactly 1"),
        (lambda: Model.ns(inputs=[1, 0, 0]), "3 probabilities"),
        (lambda: Model.ns(inputs=[2, -1, 0, 0]), "negative"),
        (lambda: Model.ns(inputs=["1/4"] * 4, bias=0), "exclude each other"),
        (lambda: Model.local(shape="2,3,2", bias="0.1"), "two settings"),
        (lambda: Model.tsirelson_one(8), "unknown model"),
        (lambda: Model.named("tsirelson", shape="2,2,3"), "2,2,2 only"),
        (lambda: Model.from_vertices([]), "empty"),
        (lambda: Model.from_vertices([PR_BOX, ONES]), "vertex 2: not normalised"),
        (lambda: Model.from_vertices([[[0.1, 0.9]]], **BIT), "write fractions"),
        (lambda: Model.from_vertices([[[2, -1]]], **BIT), "negative"),
        (lambda: Model.from_constraints(base="behaviours", inequalities=[([1, 1], "sqrt2/2")], **BIT), "empty"),
        (lambda: Model.from_constraints(base="behaviours", inequalities=[([1, 1], 0)], **BIT), "empty"),
        (lambda: Model.from_constraints(inequalities=[([-1, 0], 0), ([0, -1], 0)], **BIT), "unbounded"),
        (
            lambda: Model.from_constraints(inequalities=[([-1, 0], 0), ([0, -1], 0), ([1, 1], 1)], **BIT),
            "not normalised",
        ),
        (lambda: Model.from_constraints(base="local", shape="2,2,3"), "2,2,2 only"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        _ = build().vertices


@pytest.mark.parametrize(
    "build", [lambda: Model.ns(shape="3,2,2"), lambda: Model.local(shape="2,16,2").vertices, lambda: Shape(10**9, 2, 2)]
)
def test_large_shapes_are_past_the_limit(build):
    with pytest.raises(LimitError):
        build()


def test_without_cddlib_the_message_has_the_install_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "cdd.gmp", None)
    assert len(Model.tsirelson().vertices) == 80
    with pytest.raises(MissingExtraError, match=r"pip install .*\[polytope\]"):
        _ = Model.ns(shape="2,2,3").vertices


def test_layouts():
    def code(x, y, a, b):
        return 8 * x + 4 * y + 2 * a + b

    bits, canonical = (0, 1), tuple(tuple(Fraction(4 * z + c) for c in range(4)) for z in range(4))
    abxy = [[[[code(x, y, a, b) for y in bits] for x in bits] for b in bits] for a in bits]
    curby = [[code(x, y, a, b) for b in bits for a in bits] for y in bits for x in bits]
    assert Pef(abxy, 1, layout="abxy").table == Pef(curby, 1, layout="curby").table == canonical
    with pytest.raises(InputError, match="ambiguous"):
        Pef(abxy, 1)
