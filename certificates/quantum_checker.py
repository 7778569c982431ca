"""Re-check pefcert certificates of both formats:  python3 -I -S quantum_checker.py [--model quantum] ... CERT...

Keep this file beside checker.py, which reads `pefcert/1` and does all that the two formats share. This one adds
`pefcert/2`, whose tables are quantum estimation factors (QEFs). It uses the standard library, and integers and
fractions only.

Each condition of docs/specification-quantum.md is the function `require_NAME`, where NAME is the condition's name
there. proofs_notes/quantum.md proves the lemmas that the comments name.

1 the model, 2 qubit strategies, 3 powers, 4 the bound at a corner, 5 the cover, 6 the five kinds of claim, 7 running.
"""

import os
import sys
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache
from itertools import product
from operator import mul
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING or __package__:
    from certificates import checker
else:
    # Python's flag -I leaves a script's own folder off the path. At the end, it hides no standard module.
    sys.path.append(os.path.dirname(os.path.abspath(__file__)))
    try:
        import checker
    except ModuleNotFoundError as missing:
        print(f"error: {missing.name}.py must be beside this one; `pefcert checker` writes all as one", file=sys.stderr)
        sys.exit(2)

need, within, record, array = checker.need, checker.within, checker.record, checker.array

MAX_LEAVES = 100_000
MAX_HALVINGS = 48
MAX_NUMBER_BITS = 256
PHYSICS = (
    "Quantum mechanics holds, in finite dimension. Given the past, in each trial each party measures its own system "
    "in a way that depends on its own setting only. The devices may have memory.",
    "The adversary may be entangled with the devices beforehand, and may learn the settings, but receives nothing "
    "from the devices once the trials start.",
    "Each trial's settings follow a distribution of its model, independently of the devices, the adversary and past "
    "outputs. That distribution may depend on past settings, and on a classical variable fixed beforehand.",
)
ASSUMPTIONS = (*PHYSICS, *checker.PROCEDURE)
PROGRESS: ContextVar[Callable[[int, int], None] | None] = ContextVar("progress", default=None)
"""Whoever sets it is told how many corners of a cover are confirmed, and how many there are."""


# ---- 1. The model.


@dataclass(frozen=True)
class QuantumModel(checker.Model):
    """All quantum devices of its shape. It has no vertices."""

    @property
    def factor(self) -> str:
        return "QEF"

    def allows(self, cell: int) -> bool:
        return self.uses_row_of(cell)

    def is_deterministic(self) -> bool:
        return False

    def words(self) -> str:
        return f"the model quantum (shape {','.join(map(str, self.shape))}) with {self.settings_words()}"


def require_quantum_model(claim: dict[str, Any], shape: checker.Shape) -> None:
    need(claim["model"] == "quantum", f"model: the format {checker.QUANTUM_FORMAT} is for the model quantum alone")
    need(shape in ((2, 2, 2), (3, 2, 2)), "model: the model quantum has the shape 2,2,2 or 3,2,2")
    need(checker.rational(claim["beta"], "claim.beta") <= 1, "claim: the power of a QEF must be at most 1")


def read_table(claim: dict[str, Any]) -> checker.Table:
    shape = checker.read_shape(claim)
    require_quantum_model(claim, shape)
    bias, settings = checker.read_settings(claim, shape)
    return checker.read_table(claim, QuantumModel("quantum", shape, frozenset(), bias, settings))


def weights_of(found: checker.Table, mu: checker.Distribution) -> list[Fraction]:
    """w = μ(z)·F(cz), for each cell."""
    return [mu[cell // found.model.shape.columns] * factor for cell, factor in enumerate(found.factors)]


# ---- 2. Qubit strategies (theorem 2).

Vector = list[int]
Angles = tuple[Fraction, ...]


class State(NamedTuple):
    """S = Σ eigenvalue·u·uᵀ/length. The vectors u are orthogonal, and `length` is u·u for each of them."""

    eigenvalues: list[int]
    eigenvectors: list[Vector]
    length: int


def dot(left: Sequence[int], right: Sequence[int]) -> int:
    return sum(map(mul, left, right))


def short_number(value: Any, path: str) -> Fraction:
    result = checker.rational(value, path)
    length = max(result.numerator.bit_length(), result.denominator.bit_length())
    need(length <= MAX_NUMBER_BITS, f"syntax: a number in {path} is too long")
    return result


def read_mirror(value: Any, size: int) -> Vector:
    entries = array(value, "each mirror", size)
    mirror = [int(checker.word(entry, "each entry of a mirror", "-?[0-9]{1,20}")) for entry in entries]
    need(any(mirror), "state: a mirror is 0")
    return mirror


def reflected(vector: Vector, mirror: Vector) -> Vector:
    """The image in the plane that is normal to the mirror, times mirror·mirror."""
    norm, twice_overlap = dot(mirror, mirror), 2 * dot(mirror, vector)
    return [norm * x - twice_overlap * h for x, h in zip(vector, mirror, strict=True)]


def require_state(eigenvalues: list[int]) -> None:
    need(min(eigenvalues) >= 0 and max(eigenvalues) > 0, "state: the eigenvalues must be non-negative, and not all 0")


def read_state(value: Any, size: int) -> State:
    """Reflections keep the unit vectors orthogonal and of equal length, whatever the mirrors are."""
    record(value, "each state", "eigenvalues mirrors")
    listed = array(value["eigenvalues"], "the eigenvalues", size)
    eigenvalues, _ = checker.integers([short_number(entry, "the eigenvalues") for entry in listed])
    require_state(eigenvalues)
    eigenvectors = [[int(i == j) for i in range(size)] for j in range(size)]
    for item in reversed(array(value["mirrors"], "the mirrors", 0, size - 1)):
        mirror = read_mirror(item, size)
        eigenvectors = [reflected(vector, mirror) for vector in eigenvectors]
    return State(eigenvalues, eigenvectors, dot(eigenvectors[0], eigenvectors[0]))


class Cell(NamedTuple):
    """A cell's unit vector is overlaps/√norm in the eigenbasis of S, and p = vᵀSv is weight/norm."""

    overlaps: Vector
    norm: int
    weight: int


def projected(matrix: Vector, vector: tuple[int, int]) -> Vector:
    """The overlap with a vector of the first qubit. The matrix is one list, row after row."""
    half = len(matrix) // 2
    x, y = vector
    return [x * upper + y * lower for upper, lower in zip(matrix[:half], matrix[half:], strict=True)]


def cells_of(angles: Angles, state: State) -> list[Cell]:
    """A cell's vector is the tensor product of the parties' vectors, so it is applied one party at a time."""
    checker.tick()
    matrix = [entry for row in zip(*state.eigenvectors, strict=True) for entry in row]
    # Invariant: blocks[z][c] is what the parties so far leave of the eigenvectors, with its factor of `norm`.
    blocks = [[(matrix, state.length)]]
    for t in angles:
        near, far = t.denominator - t.numerator, t.numerator
        bases = [[(1, 0), (0, 1)], [(near, far), (-far, near)]]
        blocks = [
            [(projected(rest, own), norm * dot(own, own)) for rest, norm in block for own in basis]
            for block, basis in product(blocks, bases)
        ]
    ends = [end for block in blocks for end in block]
    return [Cell(overlaps, norm, dot(state.eigenvalues, [x * x for x in overlaps])) for overlaps, norm in ends]


Cells = Callable[[Angles, State], list[Cell]]
"""`cells_of`, or for a key table what adds its fifth row."""


def constraint_row(item: dict[str, Any], found: checker.Table, bits: int, measure: Cells = cells_of) -> list[Fraction]:
    """For each cell, a lower bound on μ·p^(1+β)/tr S^(1+β). Every QEF has Σ F·row ≤ 1."""
    shape = found.model.shape
    mu = found.model.settings[
        checker.whole(item["settings"], "a strategy's settings", 0, len(found.model.settings) - 1)
    ]
    listed = array(item["angles"], "a strategy's angles", shape.parties)
    state = read_state(item["state"], shape.columns)
    cells = measure(tuple(short_number(t, "the angles") for t in listed), state)
    trace = sum(state.eigenvalues)

    def bounds(numerator: int, denominator: int) -> tuple[int, int]:
        return checker.power_bounds(checker.surd(numerator, 0, denominator * trace), 1 + found.beta, bits)

    trace_of_power = sum(bounds(eigenvalue, 1)[1] for eigenvalue in state.eigenvalues)
    lows = [bounds(cell.weight, cell.norm)[0] for cell in cells]
    return [mu[position // shape.columns] * Fraction(low, trace_of_power) for position, low in enumerate(lows)]


# ---- 3. Powers (lemma 6). A cover needs so many that they are put together from a table. Numbers are scaled by ONE.

BITS = 128
ONE = 1 << BITS


def divided_up(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


class Powers:
    """Upper bounds on x^β, which are too high by a share of under β·2^-64, besides the rounding."""

    def __init__(self, beta: Fraction) -> None:
        self.beta = beta
        self.known: dict[tuple[int, int], int] = {}

    def of_dyadic(self, mantissa: int, exponent: int) -> int:
        """For mantissa·2^exponent."""
        if (mantissa, exponent) not in self.known:
            base = checker.embed(mantissa * Fraction(2) ** exponent)
            self.known[mantissa, exponent] = checker.power_bounds(base, self.beta, BITS)[1]
        return self.known[mantissa, exponent]

    def above(self, numerator: int, denominator: int) -> int:
        """For a positive quotient. Invariant: its power is at most result·rest^β, and rest is at least 1."""
        twos = numerator.bit_length() - denominator.bit_length() - 1
        rest = divided_up(numerator << max(BITS - twos, 0), denominator << max(twos - BITS, 0))
        result = self.of_dyadic(1, twos)
        for places in (8, 16, 24, 32):
            leading = rest >> (BITS - places)
            rest = divided_up(rest << places, leading)
            result = (result * self.of_dyadic(leading, -places) >> BITS) + 1
        tangent = ONE + divided_up(self.beta.numerator * (rest - ONE), self.beta.denominator)
        return (result * tangent >> BITS) + 1

    def below(self, numerator: int, denominator: int) -> int:
        return ONE * ONE // self.above(denominator, numerator)


# ---- 4. The bound at a corner (lemma 3).


def is_positive_definite(upper: list[Vector]) -> bool:
    """Bareiss's elimination of a symmetric matrix, given as its rows from the diagonal on. Each pivot is a leading
    minor, and by Sylvester's criterion all must be positive.
    """
    previous = 1
    while upper:
        first, *others = upper
        pivot = first[0]
        if pivot <= 0:
            return False
        upper = [
            [(pivot * entry - first[i] * first[i + j]) // previous for j, entry in enumerate(row)]
            for i, row in enumerate(others, 1)
        ]
        previous = pivot
    return True


def gradient(cells: list[Cell], weights: Vector, largest: int, powers: Powers) -> list[Vector]:
    """The rows, from the diagonal on, of a matrix above G(S/largest). Each entry is then cut by less than 1."""
    shift = max(cell.norm for cell in cells).bit_length()
    factors = []
    for cell, weight in zip(cells, weights, strict=True):
        scaled = divided_up(weight * powers.above(cell.weight, cell.norm * largest), ONE)
        factors.append(divided_up(scaled << shift, cell.norm))
    columns = list(zip(*(cell.overlaps for cell in cells), strict=True))
    weighted = [list(map(mul, factors, column)) for column in columns]
    return [[dot(row, column) >> shift for column in columns[j:]] for j, row in enumerate(weighted)]


def require_corner_bounded(
    angles: Angles, state: State, ceiling: int, weights: Vector, powers: Powers, measure: Cells = cells_of
) -> None:
    """ceiling·S^β − G(S) is positive definite, so no state has a constraint above `ceiling` at these angles."""
    need(min(state.eigenvalues) > 0, "state: the eigenvalues of a corner's witness must be positive")
    largest, size = max(state.eigenvalues), len(state.eigenvalues)
    matrix = [[-entry for entry in row] for row in gradient(measure(angles, state), weights, largest, powers)]
    for row, eigenvalue in zip(matrix, state.eigenvalues, strict=True):
        # Cutting the entries has moved no eigenvalue of the matrix by as much as its size.
        row[0] += (max(ceiling, 0) * powers.below(eigenvalue, largest) >> BITS) - size
    if not is_positive_definite(matrix):
        place = ", ".join(map(str, angles))
        raise checker.Rejected(f"validity: the constraint is not shown to be at most 1 near the angles ({place})")


# ---- 5. The cover (lemmas 4 and 5).

Interval = tuple[Fraction, Fraction]
Box = tuple[Interval, ...]


def require_cover_whole(tree: Any, parties: int) -> list[Box]:
    """The leaves. Invariant: they and the pending boxes fill the cube of all angles."""
    need(isinstance(tree, str), "syntax: a tree must be a string")
    within(len(tree) < 2 * MAX_LEAVES, f"{MAX_LEAVES} cells")
    pending: list[Box] = [((Fraction(0), Fraction(1)),) * parties]
    leaves = []
    for symbol in checker.word(tree, "a tree", f"[.0-{parties - 1}]*"):
        checker.tick()
        need(pending, "cover: the tree goes on after its last leaf")
        box = pending.pop()
        if symbol == ".":
            leaves.append(box)
            continue
        axis = int(symbol)
        low, high = box[axis]
        middle = (low + high) / 2
        within(middle.denominator <= 1 << MAX_HALVINGS, f"{MAX_HALVINGS} halvings of an interval")
        pending.append((*box[:axis], (middle, high), *box[axis + 1 :]))
        pending.append((*box[:axis], (low, middle), *box[axis + 1 :]))
    need(not pending, "cover: the tree leaves a hole")
    return leaves


def flip_chance(interval: Interval) -> Fraction:
    """η, which is at least sin²(Δ/4). It comes from q = sin²(Δ/2)."""
    low, high = interval
    cross = (1 - low) * high - low * (1 - high)
    q = cross**2 / (((1 - low) ** 2 + low**2) * ((1 - high) ** 2 + high**2))
    return q / (2 * (2 - q))


def loss(axis: int, interval: Interval, weights: list[Fraction], found: checker.Table) -> Fraction:
    """How far a constraint can rise inside that party's interval, above its values at the ends (lemma 4)."""
    shape, beta, eta = found.model.shape, found.beta, flip_chance(interval)
    two_to_beta = Fraction(checker.power_bounds(checker.embed(2), beta, BITS)[1], ONE)
    eta_to_beta = Fraction(checker.power_bounds(checker.embed(eta), beta, BITS)[0], ONE)
    own_bit = 1 << (shape.parties - 1 - axis)
    total = Fraction(0)
    for z in range(shape.rows):
        if z & own_bit:
            row = weights[z * shape.columns : (z + 1) * shape.columns]
            # Of the two orders of a pair, the one with the larger weight first gives more.
            total += max((1 + beta) * row[c] - eta_to_beta * row[c ^ own_bit] for c in range(shape.columns))
    return two_to_beta * eta * total


def ceilings(leaves: list[Box], weights: list[Fraction], found: checker.Table) -> dict[Angles, int]:
    """For each corner in the order of first use, 1 less the largest loss of a leaf that has this corner."""

    @cache
    def scaled_loss(axis: int, interval: Interval) -> int:
        return loss(axis, interval, weights, found) * ONE // 1 + 1

    result: dict[Angles, int] = {}
    for box in leaves:
        checker.tick()
        ceiling = ONE - sum(scaled_loss(axis, interval) for axis, interval in enumerate(box))
        for corner in product(*box):
            result[corner] = min(result.get(corner, ONE), ceiling)
    return result


def require_row_maxima_bounded(weights: list[Fraction], columns: int) -> None:
    """Lemma 5."""
    total = sum(max(weights[start : start + columns]) for start in range(0, len(weights), columns))
    need(total <= 1, "validity: there is no cover, and the largest entries of the rows have a mean above 1")


def confirm_cover(cover: Any, weights: list[Fraction], found: checker.Table, measure: Cells) -> None:
    record(cover, "each cover", "tree witnesses")
    shape, powers = found.model.shape, powers_of(found.beta)
    corners = ceilings(require_cover_whole(cover["tree"], shape.parties), weights, found)
    witnesses = array(cover["witnesses"], "the witnesses of a cover", len(corners))
    scaled_weights = [weight * ONE // 1 + 1 for weight in weights]
    listener = PROGRESS.get()
    for done, ((angles, ceiling), witness) in enumerate(zip(corners.items(), witnesses, strict=True), 1):
        require_corner_bounded(angles, read_state(witness, shape.columns), ceiling, scaled_weights, powers, measure)
        if listener:
            listener(done, len(corners))


@lru_cache(maxsize=1)
def powers_of(beta: Fraction) -> Powers:
    """The segments of a run share their power, and so one table."""
    return Powers(beta)


def confirm_covers(found: checker.Table, proof: Any, measure: Cells) -> None:
    """The constraint is linear in μ, so the settings distributions that are listed are enough."""
    record(proof, "the proof of a table", "covers")
    covers = array(proof["covers"], "proof.covers", len(found.model.settings))
    for mu, cover in zip(found.model.settings, covers, strict=True):
        if cover is None:
            require_row_maxima_bounded(weights_of(found, mu), found.model.shape.columns)
        else:
            confirm_cover(cover, weights_of(found, mu), found, measure)


def confirm_qef(claim: dict[str, Any], proof: Any) -> checker.Table:
    found = read_table(claim)
    confirm_covers(found, proof, cells_of)
    return found


# ---- 6. The five kinds of claim.

STRATEGY_FIELDS = "settings angles state"
DUAL_BITS = 192


def check_pef(claim: Any, proof: Any) -> checker.Statement:
    record(claim, "claim", checker.PEF_FIELDS, checker.MODEL_OPTIONS)
    found = confirm_qef(claim, proof)
    return checker.Statement(f"The table is {found.words()}.", [found], side_information="quantum")


def require_strategy_reaches(
    lower: Fraction, witness: dict[str, Any], found: checker.Table, measure: Cells = cells_of
) -> None:
    """The precision follows the length of the numbers, so that a tiny excess and a huge entry are both seen."""
    lengths = lower.denominator.bit_length() + (max(found.factors) // 1).bit_length()
    row = constraint_row(witness, found, min(lengths, checker.MAX_PRECISION // 2) + 320, measure)
    need(sum(map(mul, found.factors, row)) >= lower, "witness: its constraint is not shown to reach proof.lower")


def confirm_witness(found: checker.Table, proof: Any, measure: Cells) -> Fraction:
    """A number above 1 that some constraint reaches."""
    record(proof, "proof", "witness lower")
    lower = checker.rational(proof["lower"], "proof.lower")
    require_strategy_reaches(lower, record(proof["witness"], "proof.witness", STRATEGY_FIELDS), found, measure)
    checker.require_witness_exceeds_one(lower)
    return lower


def check_refutation(claim: Any, proof: Any) -> checker.Statement:
    found = read_table(record(claim, "claim", checker.PEF_FIELDS, checker.MODEL_OPTIONS))
    return replace(
        checker.refutation_statement(found, confirm_witness(found, proof, cells_of)), side_information="quantum"
    )


def read_side_information(claim: dict[str, Any]) -> str:
    return checker.word(claim["side_information"], "claim.side_information", "classical|quantum")


def product_statement(run: checker.Run, log2_product: Fraction, plain: checker.Statement) -> checker.Statement:
    """Against quantum side information no probability estimate is known, so without a target this is all."""
    words = f"{run.words()} have a product with log2 T >= {checker.show(log2_product)}."
    words += " Without a target this bounds no entropy against quantum side information."
    return replace(plain, words=words, warnings=checker.estimate_warnings(run, Fraction(0)))


def quantum_entropy_statement(
    run: checker.Run, proof: dict[str, Any], assumptions: tuple[str, ...]
) -> checker.Statement:
    """Theorem 1."""
    tables = [segment.table for segment in run.segments]
    not_checked = (checker.DATA_NOT_CHECKED, checker.FIT_NOT_CHECKED)
    plain = checker.Statement("", tables, assumptions, not_checked, side_information="quantum", is_of_a_run=True)
    need(proof["log2_estimate"] is None, "claim: there is no probability estimate against quantum side information")
    product_logs = checker.log_product(run.segments)
    if product_logs is None:
        checker.require_zero_product_claims_nothing(run, [proof["log2_product"], proof["score"]])
        return replace(plain, words=f"{run.words()} have a product of 0, and certify nothing.")
    errors: checker.Logs = [(1, checker.smoothing(run.epsilon, "quantum")), (1 + run.beta, run.kappa)]
    score = checker.scaled(product_logs + errors, 1 / run.beta)
    checker.require_logarithm_enclosed(product_logs, proof["log2_product"], "proof.log2_product")
    checker.require_logarithm_enclosed(score, proof["score"], "proof.score")
    if run.target is None:
        return product_statement(run, checker.enclosure(proof["log2_product"], "proof.log2_product").lower, plain)
    checker.require_target_sound(run, errors, run.target)
    return checker.target_statement(run, run.target, plain)


def check_entropy(claim: Any, proof: Any) -> checker.Statement:
    claims = checker.segment_claims(claim, f"{checker.RUN_FIELDS} side_information")
    record(proof, "proof", "validity log2_product score log2_estimate")
    quantum = read_side_information(claim) == "quantum"
    run = checker.read_run(claims, proof["validity"], confirm_qef)
    assumptions: tuple[str, ...] = ASSUMPTIONS if quantum else checker.ASSUMPTIONS
    if run.target is not None:
        assumptions += (checker.SUCCESS_ASSUMPTION,)
    checker.require_assumptions_stated(claim, assumptions)
    if quantum:
        return quantum_entropy_statement(run, proof, assumptions)
    # A QEF is a PEF for the set of quantum behaviours.
    return checker.entropy_statement(run, proof, assumptions)


def dual_mixture(dual: Any, found: checker.Table) -> list[Fraction]:
    """For each cell, a lower bound on the weighted mean of the strategies' constraint rows."""
    cells = found.model.shape.cells
    items = [
        record(item, "proof.dual", f"{STRATEGY_FIELDS} weight") for item in array(dual, "proof.dual", 1, 4 * cells)
    ]
    weights = checker.distribution([item["weight"] for item in items], "proof.dual")
    mixture = [Fraction(0)] * cells
    for item, weight in zip(items, weights, strict=True):
        for cell, lower in enumerate(constraint_row(item, found, DUAL_BITS)):
            mixture[cell] += weight * Fraction(lower * 2**DUAL_BITS // 1, 2**DUAL_BITS)
    return mixture


def check_optimality(claim: Any, proof: Any) -> checker.Statement:
    fields = f"{checker.PEF_FIELDS} distribution gain side_information"
    record(claim, "claim", fields, f"{checker.MODEL_OPTIONS} plan calibration")
    record(proof, "proof", "validity dual")
    side = read_side_information(claim)
    found = confirm_qef(claim, proof["validity"])
    return checker.optimality_statement(claim, found, dual_mixture(proof["dual"], found), side)


def check_audit(claim: Any, proof: Any) -> checker.Statement:
    checker.read_audit_fields(claim, proof)
    found = confirm_qef(claim, proof["validity"])
    statement = checker.audit_statement(claim, found, "quantum")
    if "counts" not in claim:
        return statement
    checker.require_assumptions_stated(claim, ASSUMPTIONS)
    threshold, epsilon = checker.confirm_audit_score(claim, proof["score"], found, "quantum")
    words = (
        f"{statement.words} The counts give a score (log2 T + log2(epsilon^2/2))/beta above {checker.show(threshold)}"
    )
    words += f" at epsilon = {checker.show(epsilon, up=True)}. The beacon states no probability of success, so this"
    words += " is not a min-entropy bound against quantum side information."
    not_checked = (*statement.not_checked, checker.FIT_NOT_CHECKED)
    return replace(statement, words=words, assumptions=ASSUMPTIONS, not_checked=not_checked, is_of_a_run=True)


# ---- 7. Running.

KINDS: checker.Kinds = {
    "pef": check_pef,
    "refutation": check_refutation,
    "entropy": check_entropy,
    "optimality": check_optimality,
    "audit": check_audit,
}
FORMATS: checker.Formats = {**checker.FORMATS, checker.QUANTUM_FORMAT: KINDS}


def check(data: bytes, policy: checker.Policy | None = None, seconds: int | None = None) -> checker.Outcome:
    """Check the bytes of a certificate of either format. Raises ValueError if they are too many or not JSON."""
    return checker.check(data, policy or checker.Policy(), seconds, FORMATS)


if __name__ == "__main__":
    sys.exit(checker.main(formats=FORMATS))
