"""Each step of proofs_notes/keys.md against the unreduced definition, and the rule and design against references."""

from fractions import Fraction
from functools import cache, reduce
from itertools import product
from math import comb, log2, prod, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exact import InputError, KeyTable, Model, design_key, family, key_length
from exact.keys.guard import KeyGuard
from exact.keys.rule import leak, parity_cost
from exact.keys.table import decision_of, five_rows, repaired_from
from exact.models.shape import Shape
from exact.models.trials import to_cell_numbers
from exact.plausibility.order import Order
from exact.quantum.corners import Bounds, row_maxima
from exact.quantum.strategies import State, Strategy, constraint
from tests.exact.test_generation_theorem import all_toeplitz, grouped, norms
from tests.support.keys import LOOSE, REFERENCE, REFERENCE_COUNTS, counts_of, made_trials
from tests.support.quantum import adversary_states, effects, gaussian, power, qubit_povms, random_povms, renyi

WERNER = family("werner:chsh=2.64")
UNEVEN = KeyTable(
    [["1.1", "0.5", "0.6", "1.05"], ["1.02", "0.7", "0.4", "1.1"], [1, "0.6", 0, "1.2"], ["0.3", 1, "1.1", "0.5"]],
    "1/3",
    "1.2",
    inputs=["0.1", "0.2", "0.05", "0.15", "0.5"],
)


def entropy(p):
    return -p * log2(p) - (1 - p) * log2(1 - p)


def unreduced(table, amplitudes, povms):
    """Σ w·R(ρ(c|z) | ρ_E) + w_K·Σ R(ρ(a|x=0) | ρ_E)."""
    states, beta = adversary_states(amplitudes, povms), float(table.beta)
    weights = [float(mu * entry) for mu, row in zip(table.inputs, table.table, strict=False) for entry in row]
    weights += [float(table.inputs[4] * table.key)] * 2
    whole, states = sum(states[:4]), [*states, states[0] + states[1], states[2] + states[3]]
    return sum(weight * renyi(rho, whole, beta) for weight, rho in zip(weights, states, strict=True))


def at_strategy(table, strategy):
    tau = power(np.array(strategy.state.matrix(), float), 1 + float(table.beta))
    return unreduced(table, power(tau, 0.5), qubit_povms(strategy.angles))


def random_state(generator):
    eigenvalues = tuple(Fraction(int(n), 1000) for n in generator.integers(1, 1000, 4))
    return State(eigenvalues, tuple(tuple(map(int, generator.integers(1, 99, 4) * [1, -1, 1, 1])) for _ in range(3)))


def random_strategy(generator):
    return Strategy(0, tuple(Fraction(int(n), 64) for n in generator.integers(0, 65, 2)), random_state(generator))


@cache
def tight(name):
    if name == "uneven":
        return repaired_from(UNEVEN.verify(tolerance="1e-4"))
    return design_key(WERNER, trials=1_500_000, error="1e-10", test_share="13/256", beta="0.0005", disclosed=296_581)


def test_the_reference_tables():
    valid = REFERENCE.verify()
    invalid = KeyTable(REFERENCE.table, "0.0005", "1.0001828", test_share="13/256").verify()
    assert (valid.verdict, invalid.verdict) == ("proved", "refuted")
    assert float(valid.max_constraint.lower - 1) == pytest.approx(-1.215e-7, abs=1e-10)
    assert float(invalid.max_constraint.lower - 1) == pytest.approx(6.83e-8, abs=1e-10)
    assert repaired_from(invalid).verdict == "proved"


@pytest.mark.parametrize("seed", range(8))
def test_lemma_1_and_3_a_qubit_strategy_is_a_trial_with_that_constraint(seed):
    strategy = random_strategy(np.random.default_rng(seed))
    bounds = constraint(strategy, five_rows(UNEVEN), (UNEVEN.inputs,), UNEVEN.beta)
    assert float(bounds.lower) == pytest.approx(at_strategy(UNEVEN, strategy), abs=1e-10)


@pytest.mark.parametrize("name", ["uneven", "designed"])
def test_lemma_1_no_larger_complex_or_unsharp_trial_beats_the_qubits(name):
    result = tight(name) if name == "uneven" else tight(name).verification
    generator, best = np.random.default_rng(0), decision_of(result).evidence.strategy
    for size, sharp in list(product((2, 3), (False, True))) * 10:
        povms = [random_povms(generator, size, sharp) for _ in range(2)]
        assert unreduced(result.table, gaussian(generator, size * size, 4), povms) <= 1
    # From the worst qubit strategy, a climb through complex states and bases gains nothing.
    amplitudes = power(np.array(best.state.matrix(), float), (1 + float(result.table.beta)) / 2) + 0j
    povms = qubit_povms(best.angles)
    value = start = unreduced(result.table, amplitudes, povms)
    for step in np.repeat([0.1, 0.02, 0.004], 60):
        turns = np.linalg.qr(np.eye(2) + step * gaussian(generator, 2, 2, 2)).Q
        turned = [[own[0], [u @ e @ u.conj().T for e in own[1]]] for own, u in zip(povms, turns, strict=True)]
        moved = amplitudes + step * gaussian(generator, 4, 4)
        if (new := unreduced(result.table, moved, turned)) > value:
            value, amplitudes, povms = new, moved, turned
    assert 1 - 2e-4 < start <= value <= 1


@pytest.mark.parametrize("beta", [0.01, 0.5, 1])
def test_the_key_term_is_concave_and_agrees_with_the_bound_of_hahn_and_others(beta):
    def term(tau):
        return sum(
            renyi(power(tau, 0.5) @ np.diag(p) @ power(tau, 0.5), tau, beta) for p in ([1, 1, 0, 0], [0, 0, 1, 1])
        )

    generator, g, alpha = np.random.default_rng(1), sqrt(2.64**2 / 4 - 1), 1 + beta
    for roots in gaussian(generator, 20, 2, 4, 4):
        one, other = roots @ roots.conj().swapaxes(1, 2)
        assert term(one + other) >= term(one) + term(other)
    mixture = np.array([[1, 0, 0, g], [0] * 4, [0] * 4, [g, 0, 0, 1]]) / 2
    assert term(mixture) == pytest.approx(2**-beta * sum(((1 + s * g) / 2) ** (1 / alpha) for s in (1, -1)) ** alpha)


@pytest.mark.parametrize("seed", range(6))
def test_lemma_2_a_ceiling_that_a_witness_shows_holds_for_every_state(seed):
    generator = np.random.default_rng(seed)
    witness, bounds = random_strategy(generator), Bounds(five_rows(UNEVEN), UNEVEN.inputs, UNEVEN.beta)
    low, high = Fraction(0), Fraction(50)
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (low, middle) if bounds.holds_at(witness.angles, witness.state, middle) else (middle, high)
    states = [power(np.array(witness.state.matrix(), float), 2 / 3), *gaussian(generator, 40, 4, 4)]
    assert max(unreduced(UNEVEN, state, qubit_povms(witness.angles)) for state in states) <= high < 50


@pytest.mark.parametrize("seed", range(6))
def test_the_cells_of_a_key_trial_enclose_the_blocks(seed):
    state = random_state(np.random.default_rng(seed))
    matrix = np.array(state.matrix(), float)
    values = [*np.linalg.eigvalsh(matrix[:2, :2])[::-1], *np.linalg.eigvalsh(matrix[2:, 2:])[::-1]]
    below, above = (state.shares(state.key_cells(from_above=side)) for side in (False, True))
    assert sum(below) == 1 < sum(above) < 1 + Fraction(1, 2**150) and np.allclose(np.array(below, float), values)


@pytest.mark.parametrize("seed", range(6))
def test_between_angles_and_by_row_maxima(seed):
    strategy, bounds = (
        random_strategy(np.random.default_rng(seed)),
        Bounds(five_rows(UNEVEN), UNEVEN.inputs, UNEVEN.beta),
    )
    ends = Fraction(1, 4), Fraction(1, 2)
    for axis in (0, 1):
        angles = [[*strategy.angles[:axis], t, *strategy.angles[axis + 1 :]] for t in np.linspace(0.25, 0.5, 9)]
        values = [at_strategy(UNEVEN, Strategy(0, own, strategy.state)) for own in angles]
        assert max(values) <= max(values[0], values[-1]) + bounds.loss(axis, ends)
        assert max(values) <= row_maxima(five_rows(UNEVEN), UNEVEN.inputs)


def _results(povms, third):
    """For each kind of trial, the recorded results, each with the operators of the outcomes that it merges."""
    tests = [[[effect] for effect in effects(povms)[4 * z : 4 * z + 4]] for z in range(4)]
    return [*tests, [[np.kron(own, other) for other in third] for own in povms[0][0]]]


@pytest.mark.parametrize("seed", range(3))
def test_the_induction_with_devices_that_remember_bobs_unrecorded_outcome(seed):
    """Σ T·R over two trials on one system, which the first one disturbs."""
    table, generator = tight("uneven").table, np.random.default_rng(seed)
    kinds = _results([random_povms(generator, 2, False) for _ in range(2)], random_povms(generator, 2, True)[0])
    amplitudes = gaussian(generator, 4, 3)
    amplitudes /= np.linalg.norm(amplitudes)
    total = weight = 0
    for first, second in product(range(5), repeat=2):
        for (c, earlier), (d, later) in product(enumerate(kinds[first]), enumerate(kinds[second])):
            left = [power(effect, 0.5) @ amplitudes for effect in earlier]
            rho = sum((own.conj().T @ sum(later) @ own).T for own in left)
            chance = float(table.inputs[first] * table.inputs[second])
            factor = float(five_rows(table)[first][c] * five_rows(table)[second][d])
            total += chance * factor * renyi(rho, (amplitudes.conj().T @ amplitudes).T, float(table.beta))
            weight += chance * np.trace(rho).real
    assert weight == pytest.approx(1) and 0.3 < total <= 1


@given(st.lists(st.integers(0, 5), min_size=4, max_size=4))
def test_the_weights_of_the_receipts_sum_to_at_most_one(totals):
    """Each table of counts comes with its strings of a ⊕ b."""

    def weight(n):
        rows = [row for row in product(range(n + 1), repeat=4) if sum(row) == n]
        return sum(comb(n, row[1] + row[2]) * 2 ** -float(parity_cost([row]).enclosure().lower) for row in rows)

    assert 2 ** (192 - leak(totals)) * prod(map(weight, totals)) <= 1 + 1e-12


@pytest.mark.parametrize(("beta", "seed"), list(product((0.5, 1), range(2))))
def test_the_whole_bound_on_a_tiny_run_with_every_seed(beta, seed):
    """Ten trials, of which the first two are tests. The adversary's qubit is entangled with trials 1 and 3.

    The message is the parity of Bob's unrecorded outcomes. She is also told each a ⊕ b of the tests, as in the proof.
    """
    generator, alpha = np.random.default_rng(seed), 1 + beta
    povms, third = qubit_povms((0.5, 0.4)), qubit_povms((0.02,))[0][1]
    kinds, pair = _results(povms, third), np.array([1, 0, 0, 1]) / sqrt(2)
    amplitudes = np.kron(pair, pair)[:, None] * [1, 0] + 0.1 * gaussian(generator, 16, 2)
    amplitudes /= np.linalg.norm(amplitudes)
    of_test, of_key = (np.array([pair @ own @ pair for group in kinds[z] for own in group]).real for z in (1, 4))
    both = np.array(
        [[(amplitudes.conj().T @ np.kron(t[0], k) @ amplitudes).T for own in kinds[4] for k in own] for t in kinds[0]]
    )
    # The axes are Alice's string, the receipt, and the adversary's matrix.
    rho = np.zeros((1024, 8, 2, 2), complex)
    rest = reduce(np.kron, [of_key] * 7)
    digits = np.arange(4**7)[:, None] >> 2 * np.arange(7)
    alices, parity = (digits >> 1 & 1) @ 2 ** np.arange(7), (digits & 1).sum(axis=1) % 2
    for first, second, key in product(range(4), repeat=3):
        start = (first >> 1) << 9 | (second >> 1) << 8 | (key >> 1) << 7
        told = 4 * (first in (1, 2)) + 2 * (second in (1, 2)) + (parity ^ key & 1)
        np.add.at(rho, (start + alices, told), (of_test[second] * rest)[:, None, None] * both[first, key])
    sigma = rho.sum(axis=(0, 1))
    side, hashes = power(sigma, -beta / (2 * alpha)), all_toeplitz(10, 1)
    advantage = sum(
        norms(grouped(own, hashes, 2) - own.sum(axis=0) / 2, 1).sum(axis=1).mean() / 2 for own in rho.swapaxes(0, 1)
    )
    bound = (2 ** (1 - beta) * 2 ** (beta * (1 + 3)) * norms(side @ rho @ side, alpha).sum()) ** (1 / alpha) / 2
    assert np.trace(sigma).real == pytest.approx(1) and bound / 100 < advantage <= bound < 0.2


def reference_length(**changes):
    terms = {"key_trials": 1_423_828, "disclosed": 296_581, "error": "1e-10"} | changes
    return key_length(terms.pop("table", REFERENCE), terms.pop("counts", REFERENCE_COUNTS), **terms)


def test_the_reference_length():
    result = reference_length()
    assert (result.verdict, result.bits, result.leak_bits) == ("proved", 501_981, 353)
    assert float(result.score.lower) == pytest.approx(917488.5232766, abs=1e-6)
    assert float(result.parity_bits.lower) == pytest.approx(50100.4266575, abs=1e-6)
    assert [reference_length(disclosed=296_581 + n).bits for n in (501_980, 501_981)] == [1, 0]


@pytest.mark.parametrize(
    ("changes", "verdict", "words"),
    [
        ({"key_trials": 2 * 1_423_828}, "rejected", "test share"),
        ({"key_trials": 1_500_000}, "rejected", "test share"),
        ({"counts": [[9520, 1, 2, 9521]] * 3 + [[1, 9500, 9530, 2]]}, "rejected", "violate a bound"),
        ({"counts": [[4750, 4770, 4760, 4762]] * 4}, "rejected", "no key"),
        ({"table": KeyTable(REFERENCE.table, "0.0005", "1.0002", test_share="13/256")}, "refuted", "not proved"),
    ],
)
def test_what_gives_no_key(changes, verdict, words):
    result = reference_length(**changes)
    assert (result.verdict, result.bits) == (verdict, 0) and words in result.reason


def test_too_little_disclosed_is_warned_of():
    assert "too few to correct" in reference_length(disclosed=37_072).warnings[-1]
    assert "too few" not in " ".join(reference_length().warnings)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"test_share": 1},
        {"test_share": 0},
        {"inputs": ["0.25"] * 4},
        {"inputs": [0, "0.25", "0.25", "0.25", "0.25"]},
    ],
)
def test_a_table_needs_all_five_kinds(terms):
    with pytest.raises(InputError):
        KeyTable(LOOSE.table, "0.01", 1, **terms)


def test_the_design_for_the_oxford_plan():
    """The reference table sees only the CHSH value, and gives 502,500. The best one tells x = 0 from x = 1."""
    plan = tight("designed")
    assert plan and 541_000 < plan.key_bits < 542_000
    chances = np.append(np.array(WERNER, float).ravel() * 13 / 256, 243 / 256)
    runs = np.random.default_rng(0).multinomial(1_500_000, chances, 20_000)
    logs = np.log2(np.append(np.array(plan.table.table, float), float(plan.table.key))) / 0.0005
    tests = runs[:, :16].reshape(-1, 4, 4)
    unequal = tests[:, :, 1:3].sum(axis=2) / tests.sum(axis=2)
    parities = (tests.sum(axis=2) * np.vectorize(entropy)(unequal)).sum(axis=1)
    lengths = runs @ logs - parities - 296_581 - 353 - 68_472.8
    assert lengths.mean() == pytest.approx(plan.key_bits, rel=0.002)
    assert 0.007 < (lengths < plan.key_bits_for_success).mean() < 0.013
    counts = tests[0].tolist()
    assert reference_length(table=plan.table, counts=counts, key_trials=int(runs[0, 16])).bits == int(lengths[0])


def test_a_long_run_nears_the_bound_of_woodhead_acin_and_pironio():
    """Theirs is tight for α·(A0B0 + A0B1) + A1B0 − A1B1, and lies above the bound from the CHSH value alone."""
    bound = max(1 - entropy((1 + sqrt((0.66 * (1 + a)) ** 2 - a * a)) / 2) for a in np.linspace(0.6, 1, 41))
    plan = design_key(WERNER, trials=10**12, error="1e-10", test_share="0.01", beta="1e-5", qber=0)
    assert 1 - entropy((1 + sqrt(2.64**2 / 4 - 1)) / 2) + 0.02 < plan.gain.lower < bound + 0.01


@pytest.mark.slow
def test_the_whole_search_and_the_first_key():
    def syndrome(n, share):
        return n * ((1 - share) * entropy(0.018) + share * entropy(0.17)) + 50 * sqrt(n) + 64

    assert design_key(WERNER, trials=1_500_000, error="1e-10", disclosed=syndrome).key_bits > 545_000
    first = design_key(WERNER, trials=1000, error="1e-10", disclosed=syndrome)
    assert first.key_bits == 0 and 78_000 < first.trials_needed < 80_000
    assert design_key(family("werner:chsh=2.2"), trials=10**6, error="1e-10", qber="0.1").trials_needed is None
    assert design_key([[1] * 4] * 4, trials=10**6, error="1e-10", qber="0.01").trials_needed is None


@pytest.mark.slow
def test_a_design_from_uneven_counts_and_inputs():
    counts = [[2950, 610, 590, 2790], [1400, 330, 260, 1460], [2850, 580, 640, 2800], [300, 1410, 1450, 310]]
    plan = design_key(counts, trials=10**6, error="1e-10", inputs=["0.04", "0.02", "0.04", "0.02", "0.88"], qber="0.02")
    assert plan and plan.table.test_share == Fraction("0.12") and 200_000 < plan.key_bits_for_success < plan.key_bits


def findings_in(rows):
    guard = KeyGuard(LOOSE.inputs)
    guard.add(cells := to_cell_numbers(rows, Shape(2, 3, 2)))
    return guard.findings(counts_of(rows)[0], np.bincount(cells, minlength=36)[8:12].tolist())


def test_the_guards_see_all_five_kinds():
    rows = made_trials(40_000)
    tests, keys = np.flatnonzero(rows[:, 1] < 2), np.flatnonzero(rows[:, 1] == 2)
    assert findings_in(rows) == [] == findings_in(made_trials(40_000, left_out=0.4))
    by_kind, cycling, by_outcome, stuck = (rows.copy() for _ in range(4))
    # A test 00 and a key trial have the same parities.
    even = np.flatnonzero((rows[:, :2] % 2 == 0).all(axis=1))
    by_kind[even] = rows[even[np.argsort(rows[even, 1], kind="stable")]]
    cycling[tests, 0], cycling[tests, 1] = np.arange(len(tests)) % 2, np.arange(len(tests)) // 2 % 2
    by_outcome[keys] = rows[keys[np.argsort(rows[keys, 2], kind="stable")]]
    stuck[keys, 2] &= stuck[keys[::-1], 2]
    weights = [findings_in(own)[0].weight for own in (by_kind, cycling, by_outcome, stuck)]
    assert weights == ["contradiction", "contradiction", "sorted", "contradiction"]


def test_the_order_of_a_third_setting_is_seen_in_any_run():
    settings = np.random.default_rng(0).integers(0, 9, 20_000)
    honest, blocked = Order(Model.ns(shape="2,3,2")), Order(Model.ns(shape="2,3,2"))
    honest.add_settings(settings)
    even = np.flatnonzero(settings % 3 != 1)
    settings[even] += np.sort(settings[even] % 3) - settings[even] % 3
    blocked.add_settings(settings)
    assert honest.fault() is None and "foreseen" in blocked.fault()
