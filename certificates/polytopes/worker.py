"""The child process of `cache`: a system of constraints comes in, and its vertices or an error's message go out."""

import json
import sys
from fractions import Fraction

from exact.errors import InputError
from exact.models import stored
from exact.models.bell import Linear, System
from exact.models.enumeration import enumerate_vertices
from exact.models.shape import to_shape
from exact.numbers.algebraic import to_number


def main() -> int:
    shape, *groups = json.load(sys.stdin)
    system = System(
        *(tuple(Linear(tuple(map(Fraction, row)), to_number(bound)) for row, bound in rows) for rows in groups)
    )
    try:
        sys.stdout.buffer.write(stored.dumps(enumerate_vertices(system, to_shape(shape))).encode())
    except InputError as error:
        sys.stdout.buffer.write(str(error).encode())
        return 2
    return 0
