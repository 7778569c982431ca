"""Re-check receipts, and all other pefcert certificates:  python3 -I -S receipt_checker.py [--model M] ... FILE...

Keep this file beside checker.py and quantum_checker.py, which confirm the tables. This one adds `pefcert/3`: the
receipt of `pefcert generate`, and a design that was planned for it. It uses the standard library, and integers and
fractions only.

Each condition of docs/specification-receipt.md is the function `require_NAME`, where NAME is the condition's name
there. proofs_notes/generation.md proves that the rule gives uniform bits.

1 the rule, 2 reading a receipt, 3 its conditions, 4 its claim in words, 5 a planned design, 6 several receipts,
7 running.
"""

import os
import sys
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from math import comb, prod
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING or __package__:
    from certificates import checker, quantum_checker
else:
    # Python's flag -I leaves a script's own folder off the path. At the end, it hides no standard module.
    sys.path.append(os.path.dirname(os.path.abspath(__file__)))
    try:
        import checker
        import quantum_checker
    except ModuleNotFoundError as missing:
        print(f"error: {missing.name}.py must be beside this one; `pefcert checker` writes all as one", file=sys.stderr)
        sys.exit(2)

need, record, array, whole = checker.need, checker.record, checker.array, checker.whole

FORMAT = "pefcert/3"
MAX_BLOCKS = 50_000
MAX_INPUT_BITS, MAX_OUTPUT_BITS = 1 << 32, 1 << 26
MERSENNE_EXPONENTS = (
    *(521, 607, 1279, 2203, 2281, 3217, 4253, 4423, 9689, 9941, 11213, 19937, 21701, 23209, 44497, 86243, 110503),
    *(132049, 216091, 756839, 859433, 1257787, 1398269, 2976221, 3021377, 6972593, 13466917, 20996011, 24036583),
    *(25964951, 30402457, 32582657, 37156667, 42643801, 43112609, 57885161, 74207281, 77232917, 82589933, 136279841),
)


# ---- 1. The rule.


class Rule(NamedTuple):
    """What is fixed before a block starts. `error` is s, and `source_bias` is 0 for a uniform seed."""

    shape: checker.Shape
    beta: Fraction
    error: Fraction
    hashed: bool
    source_bias: Fraction


def leak(rule: Rule, counts: list[int]) -> int:
    """ℓ. The block's length and bits are below 2^64, as `whole` has made sure."""
    columns = rule.shape.columns
    totals = [sum(counts[start : start + columns]) for start in range(0, len(counts), columns)]
    possible_counts = prod(comb(total + columns - 1, columns - 1) for total in totals)
    return 128 + (possible_counts - 1).bit_length() + (256 if rule.hashed else 0) + (64 if rule.source_bias else 0)


def cost(rule: Rule, bits: int, leaked: int, width: int) -> checker.Logs:
    """k + ℓ + w + (1 − r)(W + k − 1), where 1 − r = log2(1 + 2e)."""
    return [(bits + leaked, 2), (1 + 1 / rule.beta, 2 / rule.error), (width + bits - 1, 1 + 2 * rule.source_bias)]


@lru_cache(maxsize=256)
def least_field(rule: Rule, bits: int, leaked: int) -> int | None:
    """The least m with r·m ≥ cost(m) + 2/β + 64."""
    for m in MERSENNE_EXPONENTS:
        cost_and_weakness = [*cost(rule, bits, leaked, m), (m, 1 + 2 * rule.source_bias)]
        if checker.logs_sign(cost_and_weakness, m - 2 / rule.beta - 64) <= 0:
            return m
    return None


def bits_of_a_trial(shape: checker.Shape) -> int:
    return shape.parties * (shape.outcomes - 1).bit_length()


def width_and_seed(rule: Rule, counts: list[int], bits: int) -> tuple[int, int]:
    """W, and the length of the seed in bits."""
    input_bits = sum(counts) * bits_of_a_trial(rule.shape)
    m = least_field(rule, bits, leak(rule, counts))
    if m is not None and 2 * m < input_bits:
        return m, 2 * m + bits - 1
    return input_bits, input_bits + bits - 1


def pays(rule: Rule, segment: checker.Segment, bits: int) -> bool:
    product_logs = checker.log_product([segment])
    width, _ = width_and_seed(rule, segment.counts, bits)
    costs = checker.scaled(cost(rule, bits, leak(rule, segment.counts), width), -rule.beta)
    return product_logs is not None and checker.logs_sign(product_logs + costs, 0) >= 0


def is_hopeless(rule: Rule, segment: checker.Segment, bits: int) -> bool:
    """Whether log2(T)/β ≤ −(k + w)."""
    product_logs = checker.log_product([segment])
    if product_logs is None:
        return True
    return checker.logs_sign([*product_logs, (1 + rule.beta, 2 / rule.error)], -rule.beta * bits) <= 0


# ---- 2. Reading a receipt.

RECEIPT_FIELDS = "model source_bias error block_bits max_trials hashed adaptive tables blocks"


class Seed(NamedTuple):
    offset: int
    size: int
    sha256: str


class Block(NamedTuple):
    """A block that is full has bits and a seed, and any other has neither."""

    segment: checker.Segment
    ending: str
    sha256: str | None
    bits: int
    seed: Seed | None


def flag(value: Any, path: str) -> bool:
    need(isinstance(value, bool), f"syntax: {path} must be true or false")
    return bool(value)


def require_power_at_most_one(found: checker.Table) -> None:
    need(found.beta <= 1, "claim: the theorem needs a power of at most 1")


def confirm_tables(claim: dict[str, Any], proof: Any) -> list[checker.Table]:
    confirm = quantum_checker.confirm_qef if claim["model"] == "quantum" else checker.confirm_pef
    items = array(claim["tables"], "claim.tables", 1, MAX_BLOCKS if flag(claim["adaptive"], "claim.adaptive") else 1)
    proofs = array(record(proof, "proof", "validity")["validity"], "proof.validity", len(items))
    tables = []
    for item, validity in zip(items, proofs, strict=True):
        tables.append(confirm(claim | record(item, "each table", "beta pef"), validity))
        require_power_at_most_one(tables[-1])
    return tables


def read_seed(value: Any) -> Seed:
    record(value, "each seed", "offset bytes sha256")
    digest = checker.word(value["sha256"], "a seed's sha256", checker.SHA256)
    return Seed(whole(value["offset"], "a seed's offset"), whole(value["bytes"], "a seed's bytes"), digest)


def read_block(value: Any, tables: list[checker.Table], hashed: bool) -> Block:
    """No field is allowed that the leak does not pay for."""
    is_full = isinstance(value, dict) and value.get("ending") == "full"
    record(
        value, "each block", "ending table counts" + (" sha256" if hashed else "") + (" bits seed" if is_full else "")
    )
    ending = checker.word(value["ending"], "a block's ending", "full|given-up|doubted|contradicted")
    found = tables[whole(value["table"], "a block's table", 0, len(tables) - 1)]
    counts = [whole(count, "each count") for count in checker.table(value["counts"], "counts", found.model.shape)]
    whole(sum(counts), "the sum of a block's counts")
    digest = checker.word(value["sha256"], "a block's sha256", checker.SHA256) if hashed else None
    if not is_full:
        return Block(checker.Segment(found, counts), ending, digest, 0, None)
    bits = whole(value["bits"], "a block's bits", 1)
    return Block(checker.Segment(found, counts), ending, digest, bits, read_seed(value["seed"]))


# ---- 3. The conditions.


def require_source_bias_stated(stated: Fraction, model: checker.Model) -> None:
    """Settings from a weak source mean a seed from that source."""
    need(stated == checker.source_bias_of(model.settings), "claim: source_bias is not that of the settings")


def require_terms_kept(claim: dict[str, Any], blocks: list[Block]) -> None:
    if claim["block_bits"] is None:
        need(len(blocks) == 1, "claim: without block_bits there is one block")
    else:
        bits = whole(claim["block_bits"], "claim.block_bits", 1)
        need(all(block.bits in (0, bits) for block in blocks), "claim: a block has other bits than block_bits")
    if claim["max_trials"] is not None:
        most = whole(claim["max_trials"], "claim.max_trials", 1)
        need(all(sum(block.segment.counts) <= most for block in blocks), "counts: a block exceeds max_trials")
    need(all(block.ending != "doubted" for block in blocks[:-1]), "claim: the run goes on after a doubt has ended it")


def require_none_contradicted(blocks: list[Block]) -> None:
    """All blocks rest on the same assumptions, so data that refute them in one leave no claim about the others."""
    for number, block in enumerate(blocks, 1):
        need(block.ending != "contradicted", f"receipt: block {number} is recorded as contradicting the assumptions")


def require_total_error_below_one(error: Fraction, blocks: int) -> None:
    total = checker.show(blocks * error)
    need(blocks * error < 1, f"claim: the errors of {blocks} blocks add up to {total}, so the bits could be anything")


def require_bits_paid(rule: Rule, block: Block) -> None:
    need(checker.log_product([block.segment]) is not None, "rule: the product of a block with bits is 0")
    need(pays(rule, block.segment, block.bits), "rule: a block's score does not pay for its bits")


def require_ended_by_rule(claim: dict[str, Any], rule: Rule, block: Block) -> None:
    """Whoever may choose a block's end or its bits afterwards can feign a score, and steer the output."""
    (found, counts), bits = block.segment, claim["block_bits"]
    if bits is None:
        is_most = block.bits == MAX_OUTPUT_BITS or not pays(rule, block.segment, block.bits + 8)
        is_right = block.ending == "doubted" or (block.ending == "full" and block.bits % 8 == 0 and is_most)
        need(is_right, "rule: a block of all the trials gives the most whole bytes that it pays for")
        return
    if block.ending == "given-up":
        longest = min(MAX_INPUT_BITS // bits_of_a_trial(rule.shape), claim["max_trials"] or checker.MAX_TRIALS)
        has_cause = sum(counts) == longest or is_hopeless(rule, block.segment, bits)
        need(has_cause and not pays(rule, block.segment, bits), "rule: a block was given up before the rule says so")
    # Some trial must have been the last, and the likeliest is tried first.
    for last in sorted(range(len(counts)), key=found.factors.__getitem__, reverse=block.ending == "full"):
        before = checker.Segment(found, [count - (cell == last) for cell, count in enumerate(counts)])
        if counts[last] and not pays(rule, before, bits) and not is_hopeless(rule, before, bits):
            return
    raise checker.Rejected("rule: a block goes on after the rule has ended it")


def require_seed_unused(rule: Rule, block: Block, seed: Seed, used: int) -> None:
    _, seed_bits = width_and_seed(rule, block.segment.counts, block.bits)
    need(seed.offset == used, "seed: a block does not take the next unused bytes")
    need(seed.size == -(-seed_bits // 8), "seed: a block does not take the bytes that its hash needs")


def require_nothing_repeated(blocks: list[Block]) -> None:
    trials = [block.sha256 for block in blocks if block.bits and block.sha256]
    checker.consistent(len(set(trials)) == len(trials), "two blocks hash the same trials")
    seeds = [block.seed.sha256 for block in blocks if block.seed]
    need(len(set(seeds)) == len(seeds), "seed: two blocks have the same seed")


def require_block_plausible(block: Block) -> None:
    """The conditions on the counts of a target in checker.py."""
    checker.require_counts_possible(block.segment.counts, block.segment.table.model)
    checker.require_settings_plausible([block.segment])
    checker.require_product_explained([block.segment])
    checker.require_outputs_hold_target([block.segment], Fraction(block.bits))


def require_run_plausible(blocks: list[Block]) -> None:
    found = blocks[0].segment.table
    checker.consistent(not found.model.is_deterministic(), "the model has no randomness")
    pooled = [sum(cell) for cell in zip(*(block.segment.counts for block in blocks), strict=True)]
    checker.require_settings_plausible([checker.Segment(found, pooled)])


# ---- 4. The claim in words.

DATA_NOT_CHECKED = "that the counts come from any data, and that the settings came in a random order"
ENDS_NOT_CHECKED = "that no block went on after the rule had ended it, of which the counts show only the last step"
OUTPUT_NOT_CHECKED = "that any file holds these bits"


def meaning(error: Fraction) -> str:
    return (
        "Nobody who holds the side information, the settings, the seed and the receipt can tell a block's bits from "
        f"uniform ones with an advantage above {checker.show(error, up=True)}. That is an average over all that may "
        "happen, in which a block without bits counts as perfect: if bits come with probability p, divide it by p."
    )


SERIES_LIMITS = (
    "The errors of all blocks that were started add up. A block's bits are secret given the receipt up to that block. "
    "Devices with memory could write old outcomes into later counts or timing, so for secret bits keep those private."
)


def assumptions(side_information: str, source_bias: Fraction) -> tuple[str, ...]:
    physics = quantum_checker.PHYSICS if side_information == "quantum" else checker.PHYSICS
    seed = ["The seed is uniform, and independent of all else. It may be published afterwards."]
    if source_bias:
        seed = [
            "One source gave the settings and the seed. Each of its bits is 0 with a probability within "
            f"1/2 +- {checker.show(source_bias)}, given its earlier bits and a classical variable fixed beforehand. "
            "Given those, the bit is independent of the devices, the adversary and all outcomes so far.",
            "Each block's seed was drawn after that block's last trial. It may be published afterwards.",
        ]
    return (
        checker.FRESH_TRIALS,
        *physics,
        "Each block's table and error were fixed before it started, from the calibration and the earlier receipts.",
        "Each block ended where the rule ends it, or with the last trial of a run whose length was fixed beforehand.",
        *seed,
        "These trials and these bytes of the seed were used only once, and no output was withheld after it was seen.",
    )


def settings_bits(run: checker.Segment) -> int | None:
    """−Σ n_z·log2 μ(z), rounded up. It is not defined under a bias."""
    settings, columns = set(run.table.model.settings), run.table.model.shape.columns
    terms: checker.Logs = [(n, mu[cell // columns]) for mu in settings for cell, n in enumerate(run.counts) if n]
    if len(settings) > 1 or not all(chance for _, chance in terms):
        return None
    nats, two = checker.natural_log_sum_bounds(terms, 256)[1], checker.log_bounds(2, 1, 256)[1]
    below = -nats // two
    return below + (checker.logs_sign(terms, -below) < 0)


def run_statement(
    run: checker.Segment, rule: Rule, bits: int, started: int, seed_bytes: int, full: str
) -> checker.Statement:
    """The claim of a run with these counts in all. Of the blocks that were `started`, `full` says what came."""
    model, trials, settings = run.table.model, sum(run.counts), settings_bits(run)
    side = "quantum" if model.name == "quantum" else "classical"
    words = f"{trials} trials give {bits} uniform bits." if bits else f"{trials} trials give no bits."
    words += f" That is against {side} side information, under {model.words()}. {meaning(rule.error)}"
    if bits:
        words += (
            f" They cost {f'{settings} bits of settings, and ' * (settings is not None)}{8 * seed_bytes} bits of seed."
        )
    if started > 1:
        total = checker.show(started * rule.error, up=True)
        words += f" Of {started} blocks, {full}, and their total error is {total}. {SERIES_LIMITS}"
    return checker.Statement(
        words,
        [run.table],
        assumptions(side, rule.source_bias),
        (DATA_NOT_CHECKED, ENDS_NOT_CHECKED, OUTPUT_NOT_CHECKED, checker.FIT_NOT_CHECKED),
        bits=Fraction(bits),
        side_information=side,
        error=rule.error,
        total_error=started * rule.error,
        source_bias=rule.source_bias,
    )


def receipt_statement(tables: list[checker.Table], blocks: list[Block], rule: Rule) -> checker.Statement:
    pooled = [sum(cell) for cell in zip(*(block.segment.counts for block in blocks), strict=True)]
    bits, seeds = sum(block.bits for block in blocks), [block.seed.size for block in blocks if block.seed]
    plain = run_statement(
        checker.Segment(tables[0], pooled), rule, bits, len(blocks), sum(seeds), f"{len(seeds)} gave bits"
    )
    doubted = (f"the run ended on a doubt about the data of block {len(blocks)}",)
    return replace(plain, tables=tables, warnings=doubted if blocks[-1].ending == "doubted" else ())


def check_receipt(claim: Any, proof: Any) -> checker.Statement:
    record(claim, "claim", RECEIPT_FIELDS, checker.MODEL_OPTIONS)
    tables, hashed = confirm_tables(claim, proof), flag(claim["hashed"], "claim.hashed")
    error = checker.probability(claim["error"], "claim.error")
    need(error < 1, "claim: any bits are within an error of 1")
    source_bias = checker.rational(claim["source_bias"], "claim.source_bias")
    require_source_bias_stated(source_bias, tables[0].model)
    blocks = [read_block(item, tables, hashed) for item in array(claim["blocks"], "claim.blocks", 1, MAX_BLOCKS)]
    require_none_contradicted(blocks)
    require_terms_kept(claim, blocks)
    require_nothing_repeated(blocks)
    require_run_plausible(blocks)
    require_total_error_below_one(error, len(blocks))
    rules = [Rule(tables[0].model.shape, block.segment.table.beta, error, hashed, source_bias) for block in blocks]
    used = 0
    for rule, block in zip(rules, blocks, strict=True):
        if block.seed is not None:
            require_block_plausible(block)
            require_bits_paid(rule, block)
            require_seed_unused(rule, block, block.seed, used)
            used += block.seed.size
    for rule, block in zip(rules, blocks, strict=True):
        require_ended_by_rule(claim, rule, block)
    return receipt_statement(tables, blocks, rule)


# ---- 5. A design that was planned for uniform bits.


def check_optimality(claim: Any, proof: Any) -> checker.Statement:
    """It is a design of an older format with one more field, of which only the form is checked."""
    need(isinstance(claim, dict) and "output_plan" in claim, "syntax: claim lacks the field output_plan")
    rest = dict(claim)
    plan = record(rest.pop("output_plan"), "claim.output_plan", "bits error trials_needed calibration_starts")
    for digest in array(plan["calibration_starts"], "claim.output_plan.calibration_starts", 0, 10**5):
        checker.word(digest, "each calibration start", checker.SHA256)
    whole(plan["bits"], "claim.output_plan.bits", 1)
    whole(plan["trials_needed"], "claim.output_plan.trials_needed", 1)
    checker.probability(plan["error"], "claim.output_plan.error")
    older = quantum_checker if rest.get("model") == "quantum" else checker
    statement: checker.Statement = older.check_optimality(rest, proof)
    return replace(statement, not_checked=(*statement.not_checked, "the plan, which certifies no bits"))


# ---- 6. Several receipts.


def uses(data: bytes) -> set[tuple[str, str]]:
    """What tells the trials and the seed of an accepted receipt's full blocks from all others.

    Counts stand for trials only if they are so many that honest blocks would hardly agree in them.
    """
    found = set()
    for block in checker.parse(data)["claim"]["blocks"]:
        if "seed" in block:
            found.add(("a seed", block["seed"]["sha256"]))
            if "sha256" in block:
                found.add(("trials", block["sha256"]))
            if prod(count for row in block["counts"] for count in row if count) > 1 << 80:
                found.add(("trials", str(block["counts"])))
    return found


def require_nothing_shared(files: Iterable[checker.Checked]) -> list[tuple[str, checker.Outcome]]:
    """The outcomes of files that are checked together. Receipts that share a seed or trials are all rejected."""
    outcomes: list[tuple[str, checker.Outcome]] = []
    users: dict[tuple[str, str], int] = {}
    for name, data, outcome in files:
        outcomes.append((name, outcome))
        number = len(outcomes) - 1
        for use in sorted(uses(data)) if outcome.kind in ("receipt", "log") else ():
            if (first := users.setdefault(use, number)) != number:
                for own, other in ((first, number), (number, first)):
                    reason = f"reuse: this receipt shares {use[0]} with {outcomes[other][0]!a}"
                    outcomes[own] = outcomes[own][0], checker.Outcome("rejected", reason=reason)
    return outcomes


# ---- 7. Running.

KINDS: checker.Kinds = {"receipt": check_receipt, "optimality": check_optimality}
FORMATS: checker.Formats = {**quantum_checker.FORMATS, FORMAT: KINDS}


def check(data: bytes, policy: checker.Policy | None = None, seconds: int | None = None) -> checker.Outcome:
    """Check the bytes of a certificate of any format. Raises ValueError if they are too many or not JSON."""
    return checker.check(data, policy or checker.Policy(), seconds, FORMATS)


if __name__ == "__main__":
    sys.exit(checker.main(formats=FORMATS, together=require_nothing_shared))
