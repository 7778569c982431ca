"""Re-check reviews of published claims:  python3 -I -S review_checker.py [--model M] ... CERT...

Keep this file beside checker.py, quantum_checker.py and receipt_checker.py, whose certificates it reads too. It adds
the kind `review` of `pefcert/4`. It uses the standard library, and integers and fractions only.

Each condition of docs/specification-review.md is the function `require_NAME`, where NAME is the condition's name
there. proofs_notes/reviewing.md proves the lemmas that the comments name.

1 what the paper prints, 2 a proof, 3 a refutation, 4 running.
"""

import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from operator import mul
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING or __package__:
    from certificates import checker, quantum_checker, receipt_checker
else:
    # Python's flag -I leaves a script's own folder off the path. At the end, it hides no standard module.
    sys.path.append(os.path.dirname(os.path.abspath(__file__)))
    try:
        import checker
        import quantum_checker
        import receipt_checker
    except ModuleNotFoundError as missing:
        print(f"error: {missing.name}.py must be beside this one; `pefcert checker` writes all as one", file=sys.stderr)
        sys.exit(2)

need, record, array, rational, show = checker.need, checker.record, checker.array, checker.rational, checker.show

FORMAT = "pefcert/4"
MAX_STEPS = 1000
BITS = 320


# ---- 1. What the paper prints.


class Box(NamedTuple):
    """The printed entries, and the least and the most that each can stand for."""

    printed: list[Fraction]
    lowest: list[Fraction]
    highest: list[Fraction]
    words: str


class Goal(NamedTuple):
    """`error` is ε or S. `kappa` is None if the paper names none, and for uniform bits."""

    is_uniform: bool
    bits: Fraction
    error: Fraction
    kappa: Fraction | None

    def words(self) -> str:
        if self.is_uniform:
            return f"{self.bits} uniform bits at an error of {show(self.error)}"
        kappa = "" if self.kappa is None else f" and kappa = {show(self.kappa)}"
        return f"{show(self.bits)} bits of smooth min-entropy at epsilon = {show(self.error)}{kappa}"


def require_decimals_kept(entry: Fraction, decimals: int) -> None:
    need((entry * Fraction(10) ** decimals).denominator == 1, "claim: a printed entry has more than its decimals")


def read_box(value: Any, shape: checker.Shape) -> Box:
    record(value, "claim.printed", "figures rounded decimals")
    rounded = checker.word(value["rounded"], "claim.printed.rounded", "nearest|down|exact")
    printed = [rational(entry, "claim.printed") for entry in checker.table(value["figures"], "the figures", shape)]
    need(min(printed) >= 0, "claim: the table has a negative entry")
    lowest, highest, places = [], [], set()
    for entry, decimals in zip(printed, checker.table(value["decimals"], "the decimals", shape), strict=True):
        unit = Fraction(0)
        if decimals is not None:
            need(rounded != "exact", "claim: an exact table has no decimals")
            require_decimals_kept(entry, checker.whole(decimals, "each of the decimals", -300, 300))
            unit = Fraction(10) ** -decimals
        places.add("no" if decimals is None else str(decimals))
        below = unit / 2 if rounded == "nearest" else 0
        lowest.append(max(entry - below, Fraction(0)))
        highest.append(entry - below + unit)
    way = "cut off" if rounded == "down" else "rounded"
    words = "taken as exact" if lowest == highest else f"{way} at {' or '.join(sorted(places - {'no'}))} decimals"
    return Box(printed, lowest, highest, words + ", with some entries exact" * ("no" in places and len(places) > 1))


def read_goal(value: Any) -> Goal:
    if isinstance(value, dict) and "output_bits" in value:
        record(value, "claim.goal", "output_bits error")
        bits = Fraction(checker.whole(value["output_bits"], "claim.goal.output_bits", 1))
        goal = Goal(True, bits, checker.probability(value["error"], "claim.goal.error"), None)
    else:
        record(value, "claim.goal", "bits epsilon kappa")
        kappa = None if value["kappa"] is None else checker.probability(value["kappa"], "claim.goal.kappa")
        epsilon = checker.probability(value["epsilon"], "claim.goal.epsilon")
        goal = Goal(False, rational(value["bits"], "claim.goal.bits"), epsilon, kappa)
    need(goal.bits > 0 and goal.error < 1, "claim: the bits must be above 0, and the error below 1")
    return goal


def side_of(model: checker.Model) -> str:
    return "quantum" if model.name == "quantum" else "classical"


# ---- 2. A proof.

FIXED_BEFORE = (
    "The table, beta, the errors, the model, the largest number of trials and any target of min-entropy were fixed "
    "before the run, and any calibration came before it."
)
OWN_HASH = "The bits are made by pefcert's hash, with a seed that fits. Nothing is claimed of the authors' extractor."
NOT_CHECKED = ("that the figures are the paper's", checker.FIT_NOT_CHECKED)


def assumptions(side: str, is_uniform: bool) -> tuple[str, ...]:
    physics = quantum_checker.PHYSICS if side == "quantum" else checker.PHYSICS
    private = "The adversary has not seen the counts, which depend on the outputs."
    return (*physics, FIXED_BEFORE, *((OWN_HASH,) if is_uniform else (private, checker.SUCCESS_ASSUMPTION)))


def require_table_made(making: Any, factors: list[Fraction], box: Box) -> str:
    """What was done to the printed table, in words."""
    if checker.word(making, "claim.making", "printed|scaled|calibrated") == "calibrated":
        inside = all(low <= own <= high for low, own, high in zip(box.lowest, factors, box.highest, strict=True))
        need(inside, "table: it does not print like the paper's")
        return "a table that prints like it, and is said to be chosen for the calibration,"
    scale = Fraction(1) if making == "printed" or not any(box.printed) else max(factors) / max(box.printed)
    need(factors == [scale * entry for entry in box.printed], "table: it is not the printed one, or a multiple of it")
    return "that table" if making == "printed" else f"that table times {show(scale)}"


def require_goal_reached(goal: Goal, segment: checker.Segment) -> None:
    """The conditions of an entropy certificate with a target, or of a receipt's block without a hash."""
    found = segment.table
    need(checker.log_product([segment]) is not None, "success: the product is 0")
    if not goal.is_uniform:
        kappa = goal.kappa or goal.error
        errors: checker.Logs = [(1, checker.smoothing(goal.error, side_of(found.model))), (1 + found.beta, kappa)]
        run = checker.Run([segment], goal.error, kappa, sum(segment.counts), goal.bits, [])
        checker.require_target_sound(run, errors, goal.bits)
        return
    source_bias, block = (
        checker.source_bias_of(found.model.settings),
        receipt_checker.Block(segment, "full", None, int(goal.bits), None),
    )
    receipt_checker.require_power_at_most_one(found)
    receipt_checker.require_bits_paid(
        receipt_checker.Rule(found.model.shape, found.beta, goal.error, False, source_bias), block
    )
    receipt_checker.require_block_plausible(block)
    receipt_checker.require_run_plausible([block])


def proved_statement(claim: Any, proof: Any) -> checker.Statement:
    record(claim, "claim", "verdict model beta printed making pef counts goal", f"{checker.MODEL_OPTIONS} calibration")
    confirm = quantum_checker.confirm_qef if claim["model"] == "quantum" else checker.confirm_pef
    found = confirm(claim, record(proof, "proof", "validity")["validity"])
    box, goal, side = read_box(claim["printed"], found.model.shape), read_goal(claim["goal"]), side_of(found.model)
    made, segment = (
        require_table_made(claim["making"], found.factors, box),
        checker.read_segment(found, claim["counts"]),
    )
    checker.read_calibration(claim, found.model.shape)
    require_goal_reached(goal, segment)
    goal = goal if goal.is_uniform else Goal(False, goal.bits, goal.error, goal.kappa or goal.error)
    words = (
        f"The claim is justified: {sum(segment.counts)} trials give {goal.words()}, against {side} side information. "
        f"The printed table was {box.words}, and {made} is {found.words()}."
    )
    plain = checker.Statement(
        words, [replace(found, factors=box.printed)], assumptions(side, goal.is_uniform), NOT_CHECKED, bits=goal.bits
    )
    plain = replace(plain, side_information=side, is_of_a_run=True)
    if goal.is_uniform:
        source_bias = checker.source_bias_of(found.model.settings)
        return replace(plain, error=goal.error, total_error=goal.error, source_bias=source_bias)
    return replace(plain, epsilon=goal.error, kappa=goal.kappa)


# ---- 3. A refutation.

SCOPE = (
    "This does not say that the outcomes lack the entropy. It covers one table for the whole run, in this model, and "
    "tables that adapt can do better."
)


class Step(NamedTuple):
    """At this power no valid table has a log2 T above `bound`. None stands for minus infinity."""

    beta: Fraction
    bound: Fraction | None


@lru_cache(maxsize=4096)
def power_below(base: checker.Surd, exponent: Fraction) -> int:
    return max(checker.power_bounds(base, exponent, BITS)[0], 0)


def require_vertex(item: dict[str, Any], found: checker.Table) -> list[Fraction]:
    """For each cell, a lower bound on μ·σ^(1+β) at a vertex of the model."""
    model = found.model
    mu = model.settings[checker.whole(item["settings"], "a row's settings", 0, len(model.settings) - 1)]
    point = tuple(checker.algebraic(p, "a row") for p in checker.table(item["behaviour"], "a row", model.shape))
    need(point in model.vertices, "bound: a row's behaviour is no vertex of the model")
    lows = {p: power_below(p, 1 + found.beta) for p in set(point)}
    return [mu[cell // model.shape.columns] * Fraction(lows[p], 1 << BITS) for cell, p in enumerate(point)]


def mixture_of(rows: Any, found: checker.Table) -> tuple[list[Fraction], Fraction]:
    """q and Λ, for which every valid table has Σ q·F ≤ Λ."""
    mixture, total = [Fraction(0)] * found.model.shape.cells, Fraction(0)
    for item in array(rows, "a step's rows", 0, 4 * checker.MAX_CELLS):
        if found.model.name == "quantum":
            record(item, "each row", f"{quantum_checker.STRATEGY_FIELDS} weight")
            row = quantum_checker.constraint_row(item, found, BITS)
        else:
            row = require_vertex(record(item, "each row", "settings behaviour weight"), found)
        weight = quantum_checker.short_number(item["weight"], "a row's weight")
        need(weight >= 0, "bound: a weight is negative")
        row = [Fraction(entry * 2**BITS // 1, 2**BITS) for entry in row]
        mixture, total = [q + weight * entry for q, entry in zip(mixture, row, strict=True)], total + weight
    return mixture, total


def require_product_bounded(step: Step, rows: Any, found: checker.Table, box: Box | None, counts: list[int]) -> None:
    """Lemma 2."""
    mixture, total = mixture_of(rows, found)
    if box and sum(map(mul, mixture, box.lowest)) > total:
        return
    need(any(counts), "bound: the box is not shown to hold no valid table")
    best = []
    for cell, (count, q) in enumerate(zip(counts, mixture, strict=True)):
        if box is None:
            need(q > 0 or count == 0, "bound: the rows leave an observed cell without any bound")
            best.append(count / q if count else Fraction(0))
        else:
            best.append(min(max(count / q, box.lowest[cell]), box.highest[cell]) if q else box.highest[cell])
    product = checker.log_product([checker.Segment(replace(found, factors=best), counts)])
    mean = 1 + (total - sum(map(mul, mixture, best))) / sum(counts)
    if product is not None and mean > 0:
        holds = step.bound is not None and checker.logs_sign([*product, (sum(counts), mean)], step.bound) <= 0
        need(holds, f"bound: the rows do not prove the bound at the power {show(step.beta)}")


def read_step(value: Any, claim: dict[str, Any], model: checker.Model, box: Box | None, counts: list[int]) -> Step:
    record(value, "each step", "beta bound rows")
    found = checker.read_table({"beta": value["beta"], "pef": ones(model.shape)}, model)
    if model.name == "quantum":
        quantum_checker.require_quantum_model(claim | {"beta": value["beta"]}, model.shape)
    step = Step(found.beta, None if value["bound"] is None else rational(value["bound"], "a step's bound"))
    require_product_bounded(step, value["rows"], found, box, counts)
    return step


def ones(shape: checker.Shape) -> list[list[str]]:
    return [["1"] * shape.columns] * shape.rows


class Level(NamedTuple):
    """A score above the stated bound needs log2 T > β·slope + price."""

    slope: checker.Logs
    price: checker.Logs

    def is_above(self, product: Fraction | None, beta: Fraction) -> bool:
        return product is None or checker.logs_sign(checker.scaled(self.slope, beta) + self.price, product) >= 0


def level_of(goal: Goal, score_bound: Fraction, side: str) -> Level:
    """A paper that names no κ gets the most lenient, which is 1."""
    smoothing = goal.error if goal.is_uniform else checker.smoothing(goal.error, side)
    kappa: checker.Logs = [(-1, goal.kappa or 1)]
    return Level([(score_bound, 2), *kappa], [(-1, smoothing), *kappa])


def require_powers_covered(
    steps: Sequence[Step], level: Level, top: checker.Logs | None, found: checker.Table, box: Box | None
) -> None:
    """Lemma 3. `top` is log2 T of the box's highest corner."""
    need(all(low.beta < high.beta for low, high in pairwise(steps)), "powers: the steps must rise")
    need(level.is_above(steps[0].bound, Fraction(0)), "powers: those below the first step are not covered")
    for low, high in pairwise(steps):
        by_rate = box is None and level.is_above(low.bound and low.bound * high.beta / low.beta, high.beta)
        need(by_rate or level.is_above(high.bound, low.beta), f"powers: those above {show(low.beta)} are not covered")
    last = steps[-1]
    if box is None:
        is_covered = checker.logs_sign(level.slope, (last.bound or 0) / last.beta) >= 0
    else:
        needed = checker.scaled(level.slope, last.beta) + level.price
        is_covered = top is None or checker.logs_sign(needed + checker.scaled(top, -1), 0) >= 0
    is_largest = found.model.name == "quantum" and last.beta == 1
    need(is_covered or is_largest, "powers: those above the last step are not covered")


def require_goal_missed(claim: dict[str, Any], steps: Sequence[Step], run: checker.Segment, box: Box | None) -> str:
    """What the valid tables give, in words."""
    goal, found = read_goal(claim["goal"]), run.table
    if claim["score_bound"] is None:
        need(claim["beta"] is not None and steps[0].bound is None, "bound: the claim states none")
        return f"The claim of {goal.words()} is NOT justified: none is valid with a product above 0."
    most = rational(claim["score_bound"], "claim.score_bound")
    need(most < goal.bits, "bound: it is not below the claim")
    level = level_of(goal, most, side_of(found.model))
    if claim["beta"] is None:
        need(most >= 0, "bound: for all powers it must not be negative")
        top = box and checker.log_product([checker.Segment(replace(found, factors=box.highest), run.counts)])
        require_powers_covered(steps, level, top, found, box)
    else:
        need(level.is_above(steps[0].bound, steps[0].beta), "bound: it does not follow from the step")
    rule = ", even at kappa = 1" if goal.kappa is None else ""
    if goal.is_uniform:
        rule = ", even by the field's convention that K uniform bits need log2(T)/beta >= K + log2(1/S)/beta"
    gives = f"none gives more than {show(most, up=True)} bits on these {sum(run.counts)} trials"
    return f"The claim of {goal.words()} is NOT justified: {gives}{rule}."


def refuted_statement(claim: Any, proof: Any) -> checker.Statement:
    record(claim, "claim", "verdict model beta printed counts goal score_bound", checker.MODEL_OPTIONS)
    plain = claim | {"beta": "1", "pef": ones(checker.read_shape(claim))}
    is_quantum = claim["model"] == "quantum"
    found = quantum_checker.read_table(plain) if is_quantum else checker.read_table(plain, checker.read_model(claim))
    model, box = found.model, None if claim["printed"] is None else read_box(claim["printed"], found.model.shape)
    run = checker.read_segment(
        found, [[0] * model.shape.columns] * model.shape.rows if claim["goal"] is None else claim["counts"]
    )
    listed = array(
        record(proof, "proof", "steps")["steps"], "proof.steps", 1, MAX_STEPS if claim["beta"] is None else 1
    )
    steps = [read_step(item, claim, model, box, run.counts) for item in listed]
    beta = None if claim["beta"] is None else rational(claim["beta"], "claim.beta")
    need(beta in (None, steps[0].beta), "bound: the step is for another power")
    power = "of any power" if beta is None else f"with power {show(beta)}"
    tables = f"{model.factor}s {power} for {model.words()}" + (
        f" that print like the paper's, {box.words}" if box else ""
    )
    if claim["goal"] is None:
        need(beta and claim["counts"] is None and claim["score_bound"] is None, "claim: a table alone needs its power")
        words = f"There are NO {tables}."
    else:
        words = f"Take all {tables}. {require_goal_missed(claim, steps, run, box)} {SCOPE}"
    printed = [replace(found, beta=beta, factors=box.printed)] if box and beta else []
    return checker.Statement(
        words, printed, (), NOT_CHECKED[:1], side_information=side_of(model), refutes=True, models=(model,)
    )


# ---- 4. Running.


def check_review(claim: Any, proof: Any) -> checker.Statement:
    verdict = checker.word(claim.get("verdict") if isinstance(claim, dict) else None, "claim.verdict", "proved|refuted")
    return proved_statement(claim, proof) if verdict == "proved" else refuted_statement(claim, proof)


KINDS: checker.Kinds = {"review": check_review}
FORMATS: checker.Formats = {**receipt_checker.FORMATS, FORMAT: KINDS}

if __name__ == "__main__":
    sys.exit(checker.main(formats=FORMATS, together=receipt_checker.require_nothing_shared))
