"""Set the checker beside an earlier one:  python -m scripts.compare_checkers COMMIT [MUTANTS]

Both get the conformance and frozen files, and seeded edits of sound certificates under assorted requirements. Each
difference in verdict or kind is printed. Differences of wording are only counted.
"""

import json
import random
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from types import ModuleType

from certificates import checker
from tests.support.documents import GONE, NAMES, at, edited, paths, plus, sound
from tests.support.reference import ROOT

POLICIES = [{}] * 6 + [
    {"model": "tsirelson"},
    {"model": "local", "bias": Fraction(1, 1000)},
    {"model": "ns"},
    {"bias": Fraction(0)},
    {"min_bits": Fraction(8)},
    {"max_epsilon": Fraction(1, 4), "max_kappa": Fraction(1, 2)},
]


def checker_at(commit: str) -> ModuleType:
    source = subprocess.check_output(["git", "show", f"{commit}:certificates/checker.py"], cwd=ROOT, text=True)
    sys.modules["earlier"] = module = ModuleType("earlier")
    exec(source, vars(module))
    return module


def replacement(old: object, draw: random.Random) -> object:
    if draw.random() < 0.15:
        return draw.choice([GONE, None, True, "?", -1, [], {}, "0", "1", 0, "ns", "local", "tsirelson"])
    if isinstance(old, str) and checker.NUMBER.fullmatch(old):
        return plus(draw.choice([-1, 1]) * Fraction(10) ** draw.randint(-60, 2))
    if type(old) is int:
        return old + draw.choice([-1, 1, 2, 10**6])
    if isinstance(old, list):
        return draw.choice([old[::-1], old[1:], old + old[:1]])
    return draw.choice([GONE, "ns", "local", "tsirelson", "tsirelson-one:6", True, False])


def cases(mutants: int) -> Iterator[tuple[str, bytes, dict]]:
    for path in [*ROOT.glob("docs/conformance/*/*.json"), *ROOT.glob("tests/frozen/pefcert-1/*.json")]:
        for policy in POLICIES[5:]:
            yield path.name, path.read_bytes(), policy
    draw = random.Random(1)
    places = {(n, part): list(paths(sound(n)[part], (part,))) for n in NAMES for part in ("claim", "proof")}
    for _ in range(mutants):
        name = draw.choice(NAMES)
        path = draw.choice(places[name, draw.choice(["claim", "proof"])])
        document = edited(name, path, replacement(at(sound(name), path), draw))
        yield f"{name} at {path}", json.dumps(document).encode(), draw.choice(POLICIES)


def main(commit: str, mutants: str = "10000") -> int:
    earlier, totals = checker_at(commit), Counter()
    for name, data, policy in cases(int(mutants)):
        old, new = (module.check(data, module.Policy(**policy)) for module in (earlier, checker))
        totals[new.verdict] += 1
        if (old.verdict, old.kind) != (new.verdict, new.kind):
            totals["other verdict"] += 1
            print(name, policy, old.verdict, old.reason, "->", new.verdict, new.reason)
        totals["other claim"] += old.claim != new.claim
        totals["other step"] += (old.reason or "").partition(":")[0] != (new.reason or "").partition(":")[0]
    print(dict(totals))
    return bool(totals["other verdict"])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
