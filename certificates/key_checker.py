"""Re-check key tables and the lengths of keys:  python3 -I -S key_checker.py [--pef TABLE] ... CERT...

Keep this file beside checker.py and quantum_checker.py, whose certificates it reads too. It adds the kinds
`key-table`, `key-refutation` and `key` of `pefcert/4`. It uses the standard library, and integers and fractions only.

Each condition of docs/specification-key.md is the function `require_NAME`, where NAME is the condition's name there.
proofs_notes/keys.md proves the lemmas that the comments name.

1 the key trial, 2 the table, 3 the rule, 4 running.
"""

import os
import sys
from dataclasses import replace
from fractions import Fraction
from math import comb, isqrt, prod
from typing import TYPE_CHECKING, Any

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

need, record, whole, show, dot = checker.need, checker.record, checker.whole, checker.show, quantum_checker.dot

FORMAT = "pefcert/4"
BASIS_BITS = 160
TABLE_FIELDS = "model beta pef key inputs"
ASSUMPTIONS = (
    *quantum_checker.PHYSICS,
    "The table, the error and the number of trials were fixed before the run. Only trials with x = 1 and y = 2 were "
    "left out.",
    "Neither device learns the kind of a trial, except from its own setting. Whatever a device emits, such as a "
    "herald's photon, comes from fresh systems that no earlier setting or measurement has touched.",
    "Given the settings and independent public randomness, one string of the disclosed length fixes all that can be "
    "observed of the error correction: both directions, the compared hash, lengths, order, timing and retries.",
    "All messages are authenticated, and the compared hash agreed. Its chance of a false match adds to the error.",
    "All raw outcomes stay secret, also Bob's and those of the trials left out. No trial serves two keys.",
    "The devices are not used again while the key must stay secret.",
    "The seed of the final hash is uniform, and independent of all before it. It may be public.",
)


# ---- 1. The key trial (lemmas 2 and 3).


def eigenvector(gap: int, cross: int) -> tuple[int, int]:
    """Nearly an eigenvector of [[gap, cross], [cross, −gap]]. The bounds hold for any vector but 0."""
    if cross == 0:
        return 1, 0
    size = max(abs(gap), abs(cross))
    gap, cross = (gap << BASIS_BITS) // size, (cross << BASIS_BITS) // size
    root = isqrt(gap * gap + cross * cross)
    return (root + gap, cross) if gap >= 0 else (cross, root - gap)


def key_cells(state: quantum_checker.State, from_above: bool) -> list[quantum_checker.Cell]:
    """Two orthogonal vectors in each block of S. From above, the weights also have the entry between the two."""

    def entry(left: list[int], right: list[int]) -> int:
        return dot(state.eigenvalues, [x * y for x, y in zip(left, right, strict=True)])

    rows, cells = [list(row) for row in zip(*state.eigenvectors, strict=True)], []
    for first, second in (rows[:2], rows[2:]):
        x, y = eigenvector(entry(first, first) - entry(second, second), 2 * entry(first, second))
        pair = [quantum_checker.projected(first + second, vector) for vector in ((x, y), (-y, x))]
        between = abs(entry(*pair)) if from_above else 0
        cells += [quantum_checker.Cell(u, state.length * (x * x + y * y), entry(u, u) + between) for u in pair]
    return cells


def cells_from_above(angles: quantum_checker.Angles, state: quantum_checker.State) -> list[quantum_checker.Cell]:
    return quantum_checker.cells_of(angles, state) + key_cells(state, True)


def cells_from_below(angles: quantum_checker.Angles, state: quantum_checker.State) -> list[quantum_checker.Cell]:
    return quantum_checker.cells_of(angles, state) + key_cells(state, False)


# ---- 2. The table.


def require_five_kinds(inputs: checker.Distribution) -> None:
    need(min(inputs) > 0, "claim: each of the five kinds of trial needs a probability above 0")


def read_table(claim: dict[str, Any]) -> checker.Table:
    """The key trial is a fifth row, in which every entry is K."""
    tests = quantum_checker.read_table({name: claim[name] for name in ("model", "beta", "pef")} | {"bias": "0"})
    inputs = checker.distribution(checker.array(claim["inputs"], "claim.inputs", 5), "claim.inputs")
    require_five_kinds(inputs)
    key = checker.rational(claim["key"], "claim.key")
    need(key >= 0, "claim: the table has a negative entry")
    return checker.Table(replace(tests.model, bias=None, settings=[inputs]), tests.beta, tests.factors + [key] * 4)


def table_words(found: checker.Table) -> str:
    inputs = ", ".join(map(show, found.model.settings[0]))
    return (
        f"a key table with power {show(found.beta)} and K = {checker.show_exactly(found.factors[16])}, for quantum "
        f"devices whose four tests and key trials have the probabilities {inputs}"
    )


def statement_of(found: checker.Table, words: str) -> checker.Statement:
    """It shows the table of the tests, under their own distribution."""
    inputs = found.model.settings[0]
    model = replace(found.model, settings=[tuple(chance / (1 - inputs[4]) for chance in inputs[:4])])
    tests = checker.Table(model, found.beta, found.factors[:16])
    return checker.Statement(words, [tests], side_information="quantum", key=(found.factors[16], *inputs))


def check_table(claim: Any, proof: Any) -> checker.Statement:
    found = read_table(record(claim, "claim", TABLE_FIELDS, "calibration"))
    checker.read_calibration(claim, checker.CHSH)
    quantum_checker.confirm_covers(found, proof, cells_from_above)
    return statement_of(found, f"The table is {table_words(found)}. It serves the length of a key, and is no QEF.")


def check_refutation(claim: Any, proof: Any) -> checker.Statement:
    found = read_table(record(claim, "claim", TABLE_FIELDS))
    lower = quantum_checker.confirm_witness(found, proof, cells_from_below)
    words = f"The table is NOT {table_words(found)}: a constraint exceeds 1 by at least {show(lower - 1)}."
    return replace(statement_of(found, words), assumptions=(), refutes=True)


# ---- 3. The rule.


def require_kinds_plausible(totals: list[int], inputs: checker.Distribution) -> None:
    """Each key trial adds to the score, so a wrong number of them could buy any key."""
    trials = sum(totals)
    bet: checker.Logs = [(n, Fraction(n, trials) / chance) for n, chance in zip(totals, inputs, strict=True) if n]
    is_plausible = checker.logs_sign([*bet, (-5, Fraction(trials + 1))], checker.SURPRISE_BITS) <= 0
    need(is_plausible, "contradiction: the five kinds of trial do not come with the probabilities of the table")


def require_outcomes_hold_key(trials: int, bits: int, disclosed: int) -> None:
    need(bits + disclosed <= trials, "contradiction: the key and what was disclosed are more bits than Alice has")


def costs(rows: list[list[int]], beta: Fraction, error: Fraction) -> checker.Logs:
    """ℓ + u + α·log(2/s)/β."""
    leak = 192 + (prod(comb(sum(row) + 3, 3) for row in rows) - 1).bit_length()
    parts = [(part, sum(row)) for row in rows for part in (row[0] + row[3], row[1] + row[2])]
    return [(leak, 2), *((part, Fraction(total, part)) for part, total in parts if part), (1 + 1 / beta, 2 / error)]


def require_key_paid(run: checker.Segment, error: Fraction, bits: int, disclosed: int) -> None:
    product_logs, beta = checker.log_product([run]), run.table.beta
    need(product_logs is not None, "rule: the product is 0")
    spent = costs([run.counts[start : start + 4] for start in (0, 4, 8, 12)], beta, error)
    room = checker.scaled(product_logs or [], 1 / beta) + checker.scaled(spent, -1)
    need(checker.logs_sign(room, bits + disclosed) >= 0, "rule: the score does not pay for the key")


def check_key(claim: Any, proof: Any) -> checker.Statement:
    """No field is allowed that the rule does not pay for."""
    found = read_table(record(claim, "claim", f"{TABLE_FIELDS} counts key_trials disclosed error bits"))
    counts = [whole(count, "each count") for count in checker.table(claim["counts"], "claim.counts", checker.CHSH)]
    totals = [sum(counts[start : start + 4]) for start in (0, 4, 8, 12)] + [whole(claim["key_trials"], "key_trials")]
    trials, bits = whole(sum(totals), "the number of trials", 1), whole(claim["bits"], "claim.bits", 1)
    disclosed, error = whole(claim["disclosed"], "claim.disclosed"), checker.probability(claim["error"], "error")
    need(error < 1, "claim: at an error of 1 the key could be anything")
    require_kinds_plausible(totals, found.model.settings[0])
    require_outcomes_hold_key(trials, bits, disclosed)
    require_key_paid(checker.Segment(found, [*counts, totals[4], 0, 0, 0]), error, bits, disclosed)
    quantum_checker.confirm_covers(found, record(proof, "proof", "validity")["validity"], cells_from_above)
    words = (
        f"A key of {bits} bits is uniform and secret, but for an error of {show(error, up=True)}, against quantum side "
        f"information. It is hashed from Alice's outcomes in {trials} trials, of which {trials - totals[4]} are tests, "
        f"after {disclosed} bits were disclosed. They were scored with {table_words(found)}."
    )
    return replace(
        statement_of(found, words),
        assumptions=ASSUMPTIONS,
        not_checked=(checker.DATA_NOT_CHECKED, checker.FIT_NOT_CHECKED, "that no more bits were disclosed"),
        bits=Fraction(bits),
        error=error,
        total_error=error,
        is_of_a_run=True,
    )


# ---- 4. Running.

KINDS: checker.Kinds = {"key-table": check_table, "key-refutation": check_refutation, "key": check_key}
FORMATS: checker.Formats = {**quantum_checker.FORMATS, FORMAT: KINDS}

if __name__ == "__main__":
    sys.exit(checker.main(formats=FORMATS))
