"""Verdicts about the quantum model, against reference values and against the unreduced definition."""

import json
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from exact import InputError, LimitError, Model, Pef, rationalise, repair, verify
from exact.quantum import floats
from exact.quantum.corners import Bounds, flip_chance, row_maxima
from exact.quantum.strategies import State
from tests.support.quantum import (
    LOOSE,
    QUANTUM,
    TRIO,
    UNEVEN,
    chsh_table,
    effects,
    gaussian,
    mermin_table,
    power,
    qubit_povms,
    random_povms,
    renyi,
    unreduced_constraint,
)
from tests.support.reference import EXAMPLES, ONES

_FIELDS = json.loads((EXAMPLES / "curby-28297.json").read_text())
CURBY, UNIFORM = Pef(_FIELDS["pef"], _FIELDS["beta"], layout=_FIELDS.get("layout")), QUANTUM.settings[0]
seeds = st.integers(0, 2**32).map(np.random.default_rng)


def solved(pef, mu, angles, steps=600):
    """The state that the iteration reaches, with its own constraint and its bound."""
    weights, size = floats.Weights.of(pef.table, (mu,), pef.beta).rows([0], float), len(mu)
    vectors, frames, logs = floats.unit_vectors(np.array([angles], float)), np.eye(size)[None], np.zeros((1, size))
    for _ in range(steps):
        frames, logs = floats.improved(floats.gradients(vectors @ frames, logs, weights), frames, weights.beta)
    gradient = floats.gradients(vectors @ frames, logs, weights)
    lower, upper = (1 + bound(gradient, logs, weights.beta)[0] for bound in (floats.attained, floats.ceilings))
    return floats.rounded(floats.householder_vectors(frames)[0], logs[0], 55), lower, upper


@pytest.mark.parametrize(
    ("angles", "excess"),
    [
        (("1/2", "1/2"), "-0.005215415882"),
        (("1/4", "1/4"), "-0.003434235545"),
        (("1/2", "1/4"), "-0.005273742777"),
        (("1/4", "1/2"), "-0.005276156584"),
        (("0", "1/2"), "-0.005086179294"),
        (("1/64", "1/64"), "-0.000022409836"),
    ],
)
def test_the_reference_values_at_one_choice_of_angles(angles, excess):
    angles, bounds = tuple(map(Fraction, angles)), Bounds(CURBY.table, UNIFORM, CURBY.beta)
    state, _, _ = solved(CURBY, UNIFORM, angles, steps=4000)
    passes = [bounds.holds_at(angles, state, 1 + Fraction(excess) + Fraction(step, 10**12)) for step in (-1, 1)]
    assert passes == [False, True]


def test_the_reference_losses():
    interval, bounds = (Fraction(1, 4), Fraction(1, 2)), Bounds(CURBY.table, UNIFORM, CURBY.beta)
    assert flip_chance(interval) == Fraction(1, 18)
    assert [round(float(bounds.loss(axis, interval)), 12) for axis in (0, 1)] == [0.006079695405, 0.006068513486]


@pytest.mark.parametrize("long_double", [np.longdouble, np.float64])
def test_a_published_table_is_proved_as_it_stands_and_refuted_one_digit_later(monkeypatch, long_double):
    """On some processors, such as Apple's, a long double is an ordinary one."""
    monkeypatch.setattr(np, "longdouble", long_double)
    model = Model.quantum(bias="0.001")
    result = verify(CURBY, model)
    assert result.verdict == "proved"
    assert round(float(result.max_constraint.lower - 1) * 1e16, 3) == -1.373
    assert verify(CURBY.scaled(1 + Fraction(2, 10**16)), model, tolerance="0.1").verdict == "refuted"


@pytest.mark.parametrize(
    "name", ["42-params", "1000-parameters", "15000-parameters", "22000-parameters", "28297-params"]
)
def test_the_published_tables_divided_and_as_they_stand_without_long_doubles(published, monkeypatch, name):
    from certificates import load_pef

    file = load_pef(published / f"round-{name}.json", model="quantum")
    assert file.model == Model.quantum(bias="0.001") and verify(file.pef.scaled(1 / Fraction("1.00000004")), file.model)
    monkeypatch.setattr(np, "longdouble", np.float64)
    assert verify(file.pef, file.model)


@pytest.mark.parametrize(
    ("high", "low", "excess"), [("1.026", "0.922", 1.208562871e-4), ("1.03", "0.91", 1.679708778e-3)]
)
def test_a_refutation_is_a_real_quantum_trial(high, low, excess):
    result = verify(pef := Pef(chsh_table(high, low), "0.01"), QUANTUM)
    largest, witness = result.max_constraint, result.witness
    assert (
        result.verdict == "refuted" and largest.width < 1e-9 and float(largest.lower - 1) == pytest.approx(excess, 1e-9)
    )
    amplitudes = power(np.array(witness.state, float), 1.01 / 2)
    value = unreduced_constraint(pef, witness.settings, amplitudes, qubit_povms(witness.angles))
    assert value - 1 == pytest.approx(excess, 1e-7) and all(sum(row) == 1 for row in witness.behaviour)
    assert 0 < 1 - result.safe_scale * largest.lower < 1e-9 and repair(pef, QUANTUM).pef == pef.scaled(
        result.safe_scale
    )


def test_no_pure_state_refutes_the_table_that_a_mixed_one_does():
    pef = Pef(chsh_table("1.026", "0.922"), "0.01")

    def cost(x):
        return -unreduced_constraint(pef, UNIFORM, x[2:, None], qubit_povms(x[:2]))

    starts = np.random.default_rng(0).random((4, 6))
    assert max(-minimize(cost, start, options={"maxiter": 40}).fun for start in starts) < 1 + 1e-12


def test_a_tie_is_undecided_and_repaired_and_ones_are_proved():
    pef = Pef(chsh_table("1.025", "0.925"), "0.01")
    tie = verify(pef, QUANTUM)
    assert (
        (tie.verdict, tie.max_constraint.lower) == ("undecided", 1) and tie.max_constraint.width < 1e-9 and tie.reason
    )
    assert repair(pef, QUANTUM) and verify(pef, Model.tsirelson()).verdict == "refuted"
    assert 1e-5 < verify(pef, QUANTUM, tolerance="1e-4").max_constraint.width < 1e-4
    assert verify(Pef(ONES, "1e-20"), Model.quantum(bias="0.3")) and verify(Pef([[1] * 8] * 8, 1), TRIO)
    assert verify(Pef([[0] * 4] * 4, 1), QUANTUM).safe_scale == 1


def test_the_safe_scale_of_a_proved_table_is_tight():
    result = verify(LOOSE, QUANTUM)
    assert 1 - 1e-9 < result.safe_scale * result.max_constraint.lower < 1 and rationalise(LOOSE.table, "0.01", QUANTUM)


@pytest.mark.parametrize("size", [Fraction(10**900), Fraction(1, 10**900)])
def test_numbers_beyond_floating_point(size):
    result = repair(LOOSE.scaled(size), QUANTUM, tolerance="0.01")
    assert result and verify(LOOSE.scaled(size), QUANTUM, tolerance="0.01").verdict == (
        "refuted" if size > 1 else "proved"
    )
    lopsided = Model.quantum(inputs=[1 - Fraction(3, 10**900), *[Fraction(1, 10**900)] * 3])
    assert verify(Pef([["0.5"] * 4] + [[10**900, 0, 0, 0]] * 3, "0.01"), lopsided, tolerance="0.1").verdict == "refuted"
    assert verify(Pef([["0.5"] * 4] + [[10**899, 0, 0, 0]] * 3, "0.01"), lopsided)


def test_a_flat_table_meets_its_budget():
    flat = Pef(chsh_table("1.000001", "0.999997"), "0.01").scaled(1 - Fraction(1, 10**13))
    result = verify(flat, QUANTUM, max_cells=300)
    assert (result.verdict, result.reason) == ("undecided", "the budget of 300 cells is spent")
    assert result.max_constraint.upper < 1.0000011 and repair(flat, QUANTUM, max_cells=300)


def test_what_the_model_does_not_cover_is_refused():
    for call, words in (
        (lambda: verify(Pef(ONES, "1.5"), QUANTUM), "at most 1"),
        (lambda: verify(Pef(ONES, 1), TRIO), "wrong shape"),
        (lambda: Model.quantum(shape="2,2,3"), "shapes 2,2,2 and 3,2,2 only"),
        (lambda: QUANTUM.vertices, "no polytope"),
        (lambda: Model.from_constraints(base="quantum"), "no polytope"),
        (lambda: verify(LOOSE, Model.ns(), tolerance="0.1"), "for the model quantum"),
    ):
        with pytest.raises(InputError, match=words):
            call()
    for options in ({"tolerance": 0}, {"max_cells": 10**9}):
        with pytest.raises(LimitError):
            verify(LOOSE, QUANTUM, **options)


@cache
def tight(name):
    pef, model = {
        "chsh": (Pef(chsh_table("1.03", "0.91"), "0.01"), QUANTUM),
        "uneven": (UNEVEN, Model.quantum(bias="0.1")),
        "power one": (Pef(chsh_table("1.3", "0.05"), 1), QUANTUM),
        "trio": (Pef(mermin_table("1.2", "0.4"), "0.1"), TRIO),
    }[name]
    result = verify(pef, model, tolerance="0.02" if name == "trio" else "1e-6")
    return pef.scaled(result.safe_scale), model, result.witness


@settings(max_examples=300)
@given(st.sampled_from(["chsh", "uneven", "power one", "trio"]), seeds, st.booleans(), st.sampled_from([2, 3]))
def test_no_random_trial_exceeds_a_proved_bound(name, generator, sharp, size):
    pef, model, _ = tight(name)
    parties = model.shape.parties
    amplitudes = gaussian(generator, size**parties, generator.integers(1, 6))
    povms = [random_povms(generator, size, sharp) for _ in range(parties)]
    assert all(unreduced_constraint(pef, mu, amplitudes, povms) < 1 + 1e-12 for mu in model.settings)


@given(seeds, st.sampled_from([1e-4, 1e-2, 0.1]))
def test_nor_does_a_complex_trial_near_the_worst_one(generator, noise):
    pef, _, witness = tight("chsh")
    amplitudes = power(np.array(witness.state, float), 1.01 / 2) + noise * gaussian(generator, 4, 4)
    povms = qubit_povms([t + noise * generator.normal() for t in witness.angles])
    assert 1 - 1e-5 - noise < unreduced_constraint(pef, UNIFORM, amplitudes, povms) < 1 + 1e-12


def random_pef(generator, parties):
    beta = generator.choice(["0.01", "0.2", "1"])
    return Pef(1 + generator.choice([0.03, 1]) * generator.uniform(-1, 1, (2**parties, 2**parties)), str(beta))


@settings(max_examples=15)
@given(seeds)
def test_the_bound_at_a_corner_against_brute_force(generator):
    """Lemma 3 holds for any state as the witness, and at the best one it loses nothing. Lemma 5 holds too."""
    pef, angles = random_pef(generator, 2), tuple(Fraction(int(n), 16) for n in generator.integers(0, 17, 2))
    povms, bounds = qubit_povms(angles), Bounds(pef.table, UNIFORM, pef.beta)

    def cost(entries):
        return -unreduced_constraint(pef, UNIFORM, entries.reshape(4, 4), povms)

    largest = -minimize(cost, np.eye(4).ravel(), options={"maxiter": 15}).fun
    best, lower, upper = solved(pef, UNIFORM, angles)
    other = State(
        tuple(map(Fraction, generator.random(4))), tuple(map(tuple, generator.integers(1, 9, (3, 4)).tolist()))
    )
    assert not any(bounds.holds_at(angles, state, Fraction(largest - 1e-11)) for state in (best, other))
    assert bounds.holds_at(angles, best, Fraction(upper + 1e-4)) and upper < lower + 1e-3 < largest + 0.02
    assert largest <= row_maxima(pef.table, UNIFORM) + 1e-12


@settings(max_examples=60)
@given(seeds, st.sampled_from([2, 3]), st.integers(0, 5))
def test_the_loss_between_angles_against_brute_force(generator, parties, halvings):
    """Lemma 4, for the best state at a point inside."""
    pef, mu, axis = random_pef(generator, parties), (Fraction(1, 2**parties),) * 2**parties, generator.integers(parties)
    low = Fraction(int(generator.integers(2**halvings)), 2**halvings)
    high, others = low + Fraction(1, 2**halvings), generator.random(parties)

    def at(t):
        return solved(pef, mu, [t if party == axis else other for party, other in enumerate(others)], steps=60)

    inside = max(at(low + (high - low) * share)[1] for share in (0.3, 0.5, 0.7))
    assert inside <= max(at(low)[2], at(high)[2]) + Bounds(pef.table, mu, pef.beta).loss(int(axis), (low, high)) + 1e-12


def chained_sum(tables, amplitudes, generator, angles, noise):
    """Σ T·R over whole runs. Each trial's Kraus operators, and its table, depend on all that came before."""
    beta, amplitudes = float(tables[0].beta), amplitudes / np.linalg.norm(amplitudes)
    marginal = (amplitudes.conj().T @ amplitudes).T

    def onward(state, trials, last):
        if not trials:
            return renyi((state.conj().T @ state).T, marginal, beta)
        pairs, factors = len(state) // 4, np.array(tables[last % len(tables)].table, float).ravel()
        local = [np.linalg.qr(np.eye(2) + noise * gaussian(generator, 2, 2), "complete") for _ in range(2)]
        turn = np.kron(*(q * np.sign(r.diagonal()) for q, r in local))
        total = 0
        for cell, effect in enumerate(effects(qubit_povms(angles))):
            # The measured pair of qubits goes to the back, and the next trial takes the next pair.
            after = (effect @ turn @ state.reshape(4, -1)).reshape(4, pairs, -1).swapaxes(0, 1).reshape(state.shape)
            total += factors[cell] / 4 * onward(after, trials - 1, cell)
        return total

    return lambda trials: onward(amplitudes, trials, 0)


@settings(max_examples=8)
@given(seeds, st.sampled_from([2, 2, 3]), st.sampled_from([0, 0.05, 1]))
def test_the_chained_inequality_for_devices_with_memory(generator, trials, noise):
    pef, _, witness = tight("chsh")
    one = power(np.array(witness.state, float), 1.01 / 2)
    amplitudes = np.kron(one, one) + noise * gaussian(generator, 16, 16) / 4
    total = chained_sum([pef, pef, LOOSE], amplitudes, generator, witness.angles, noise)(trials)
    assert total < 1 + 1e-11
    if not noise:
        assert chained_sum([pef.scaled("1.0001")], amplitudes, generator, witness.angles, 0)(2) > 1


@settings(max_examples=12)
@given(st.tuples(*[st.integers(0, 1)] * 7), st.sampled_from(["0.9999", "1.0001"]))
def test_relabelling_keeps_the_verdict(flips, factor):
    pef, model, _ = tight("uneven")
    swap, dx, dy, *outcomes = flips
    table = np.empty((4, 4), object)
    for x, y, a, b in product((0, 1), repeat=4):
        first, second = (x ^ dx, a ^ outcomes[x]), (y ^ dy, b ^ outcomes[2 + y])
        (u, c), (v, d) = (second, first) if swap else (first, second)
        table[2 * u + v, 2 * c + d] = pef.table[2 * x + y][2 * a + b] * Fraction(factor)
    result = verify(Pef(table, pef.beta), model, tolerance="0.1")
    assert result.verdict == ("proved" if factor < "1" else "refuted")
