"""Mutation testing with Cosmic Ray's operators:  python -m scripts.mutants checker|quantum_checker [SURVIVORS.txt]

Each mutant runs in a forked process against the checker's fixture-free tests, which saves starting pytest thousands of
times. Survivors are printed. Given an earlier run's output, only its survivors are tried again.
"""

import os
import re
import resource
import signal
import sys
import time
from collections.abc import Callable, Iterator
from copy import deepcopy
from importlib import import_module
from pathlib import Path
from types import ModuleType

import parso
from cosmic_ray.ast import ast_nodes
from cosmic_ray.plugins import get_operator, operator_names

TESTS = {
    "checker": ("test_checker", "test_checker_arithmetic"),
    "quantum_checker": ("test_quantum_checker", "test_quantum_checker_arithmetic"),
}

# Every comparison, number, boolean, negation and loop is mutated, and each arithmetic operator into a near miss.
OPERATORS = re.compile(
    r"NumberReplacer|AddNot|AndWithOr|OrWithAnd|TrueWithFalse|FalseWithTrue|ZeroIterationForLoop|Delete_(Not|USub)"
    r"|Comparison\w+_(Lt_(LtE|Gt)|LtE_(Lt|GtE)|Gt_(GtE|Lt)|GtE_(Gt|LtE)|Eq_(NotEq|LtE|GtE)|NotEq_Eq|Is_IsNot|IsNot_Is)$"
    r"|Binary\w+_(Add_Sub|Sub_Add|Mul_Add|Div_Mul|FloorDiv_Mul|Mod_FloorDiv|Pow_Mul|LShift_RShift|RShift_LShift"
    r"|BitAnd_BitOr|BitOr_BitAnd)$"
)


def mutants(original: str) -> Iterator[tuple[str, str]]:
    """A description of each mutant, and its source."""
    starts = [0, *(match.end() for match in re.finditer("\n", original))]
    operators = [get_operator(name)() for name in sorted(operator_names()) if OPERATORS.search(name)]
    for node in ast_nodes(parso.parse(original)):
        for operator in operators:
            for index, _ in enumerate(operator.mutation_positions(node)):
                (line, column), (last, end) = node.start_pos, node.end_pos
                new = operator.mutate(detached(node), index).get_code(include_prefix=False)
                source = original[: starts[line - 1] + column] + new + original[starts[last - 1] + end :]
                yield f"{line}: {source.splitlines()[line - 1].strip()}", source


def detached(node: parso.tree.NodeOrLeaf) -> parso.tree.NodeOrLeaf:
    """A copy of the node that an operator may change."""
    return deepcopy(node, {id(node.parent): node.parent})


def survives(checker: ModuleType, source: str, tests: list[Callable[[], None]]) -> bool:
    signal.alarm(15)
    resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
    try:
        exec(compile(source, checker.__file__, "exec"), vars(checker))
        for test in tests:
            test()
    except BaseException:
        return False
    return True


def seconds(test: Callable[[], None]) -> float:
    test()
    start = time.perf_counter()
    test()
    return time.perf_counter() - start


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in TESTS:
        sys.exit(__doc__)
    checker = import_module(f"certificates.{sys.argv[1]}")
    modules = [import_module(f"tests.certificates.{name}") for name in TESTS[sys.argv[1]]]
    tests = sorted(
        (f for module in modules for name, f in vars(module).items() if name.startswith("test_")), key=seconds
    )
    earlier = {line.partition(": ")[2] for line in Path(sys.argv[2]).read_text().splitlines()} if sys.argv[2:] else None
    running: dict[int, str] = {}
    total = survivors = 0

    def collect() -> int:
        child, status = os.wait()
        description = running.pop(child)
        if status == 0:
            print(description, flush=True)
        return status == 0

    for description, source in mutants(Path(checker.__file__).read_text()):
        if earlier is None or description.partition(": ")[2] in earlier:
            if len(running) == os.cpu_count():
                survivors += collect()
            if (child := os.fork()) == 0:
                os._exit(not survives(checker, source, tests))
            running[child], total = description, total + 1
    while running:
        survivors += collect()
    print(f"{survivors} of {total} mutants survived")


if __name__ == "__main__":
    main()
