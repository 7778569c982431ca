"""Mutation testing with Cosmic Ray's operators:  python -m scripts.mutants CHECKER [SURVIVORS.txt]

CHECKER is a stand-alone checker, like key_checker. Each mutant runs in a forked process against those of its tests
that need no fixture and reach its line, which saves starting pytest thousands of times. Survivors are printed. Given an
earlier run's output, only its survivors are tried again.
"""

import os
import re
import resource
import sys
import time
from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import partial
from importlib import import_module
from inspect import signature
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

import parso
from cosmic_ray.ast import ast_nodes
from cosmic_ray.plugins import get_operator, operator_names

TESTS = {
    "checker": ("test_checker", "test_checker_arithmetic", "test_checker_edges"),
    "quantum_checker": ("test_quantum_checker", "test_quantum_checker_arithmetic"),
    "receipt_checker": ("test_receipt_checker",),
    "log_checker": ("test_log_checker",),
    "review_checker": ("test_review_checker",),
    "key_checker": ("test_key_checker",),
}

# Every comparison, number, boolean, negation and loop is mutated, and each arithmetic operator into a near miss.
OPERATORS = re.compile(
    r"NumberReplacer|AddNot|AndWithOr|OrWithAnd|TrueWithFalse|FalseWithTrue|ZeroIterationForLoop|Delete_(Not|USub)"
    r"|Comparison\w+_(Lt_(LtE|Gt)|LtE_(Lt|GtE)|Gt_(GtE|Lt)|GtE_(Gt|LtE)|Eq_(NotEq|LtE|GtE)|NotEq_Eq|Is_IsNot|IsNot_Is)$"
    r"|Binary\w+_(Add_Sub|Sub_Add|Mul_Add|Div_Mul|FloorDiv_Mul|Mod_FloorDiv|Pow_Mul|LShift_RShift|RShift_LShift"
    r"|BitAnd_BitOr|BitOr_BitAnd)$"
)


def mutants(original: str) -> Iterator[tuple[int, str]]:
    """The line of each mutant, and its source."""
    starts = [0, *(match.end() for match in re.finditer("\n", original))]
    operators = [get_operator(name)() for name in sorted(operator_names()) if OPERATORS.search(name)]
    for node in ast_nodes(parso.parse(original)):
        for operator in operators:
            for index, _ in enumerate(operator.mutation_positions(node)):
                (line, column), (last, end) = node.start_pos, node.end_pos
                new = operator.mutate(detached(node), index).get_code(include_prefix=False)
                yield line, original[: starts[line - 1] + column] + new + original[starts[last - 1] + end :]


def detached(node: parso.tree.NodeOrLeaf) -> parso.tree.NodeOrLeaf:
    """A copy of the node that an operator may change."""
    return deepcopy(node, {id(node.parent): node.parent})


def killer(checker: ModuleType, source: str, tests: list[Callable[[], None]]) -> int:
    """The place of the first test that fails, from 1, or 0 if the mutant survives. It has to fit an exit status."""
    resource.setrlimit(resource.RLIMIT_CPU, (15, 15))
    resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
    place = 1
    try:
        exec(compile(source, checker.__file__, "exec"), vars(checker))
        for test in tests:
            test()
            place += 1
    except BaseException:
        return min(place, len(tests), 255)
    return 0


def cases(module: ModuleType) -> Iterator[Callable[[], None]]:
    """The tests that take no argument, or only one that is parametrised."""
    for test in (function for name, function in vars(module).items() if name.startswith("test_")):
        marks = [mark for mark in getattr(test, "pytestmark", []) if mark.name == "parametrize"]
        if len(signature(test).parameters) == len(marks) <= 1:
            yield from (partial(test, value) for value in marks[0].args[1]) if marks else [test]


def seconds(test: Callable[[], None]) -> float:
    test()
    start = time.perf_counter()
    test()
    return time.perf_counter() - start


def lines_reached(checker: ModuleType, test: Callable[[], None]) -> set[int]:
    reached = set()

    def trace(frame: FrameType, *_: object) -> Any:
        if frame.f_code.co_filename != checker.__file__:
            return None
        reached.add(frame.f_lineno)
        return trace

    for cached in (value for value in vars(checker).values() if hasattr(value, "cache_clear")):
        cached.cache_clear()
    sys.settrace(trace)
    test()
    sys.settrace(None)
    return reached


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in TESTS:
        sys.exit(__doc__)
    checker = import_module(f"certificates.{sys.argv[1]}")
    modules = [import_module(f"tests.certificates.{name}") for name in TESTS[sys.argv[1]]]
    tests = sorted((test for module in modules for test in cases(module)), key=seconds)
    reached = {test: lines_reached(checker, test) for test in tests}
    earlier = {line.partition(": ")[2] for line in Path(sys.argv[2]).read_text().splitlines()} if sys.argv[2:] else None
    running: dict[int, tuple[str, list[Callable[[], None]]]] = {}
    total = survivors = 0

    def collect() -> int:
        child, status = os.wait()
        description, order = running.pop(child)
        if status == 0:
            print(description, flush=True)
        elif os.WIFEXITED(status):
            # The test that caught one mutant is likely to catch its neighbours.
            tests.insert(0, tests.pop(tests.index(order[os.WEXITSTATUS(status) - 1])))
        return status == 0

    for line, source in mutants(Path(checker.__file__).read_text()):
        text = source.splitlines()[line - 1].strip()
        if earlier is None or text in earlier:
            if len(running) == os.cpu_count():
                survivors += collect()
            # No test reaches the line of a constant, which any of them may use.
            chosen = [test for test in tests if line in reached[test]] or list(tests)
            if (child := os.fork()) == 0:
                os._exit(killer(checker, source, chosen))
            running[child], total = (f"{line}: {text}", chosen), total + 1
    while running:
        survivors += collect()
    print(f"{survivors} of {total} mutants survived")


if __name__ == "__main__":
    main()
