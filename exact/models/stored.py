"""The built-in models' vertices as package data, so that the base install needs no cddlib.

`python -m exact.models.stored` generates the files again.
"""

import json
import os
from fractions import Fraction
from functools import cache

from exact.models import bell
from exact.models.shape import CHSH
from exact.models.vertices import VertexList
from exact.numbers.quadratic import QSqrt2, parts, simplest


def dumps(vertices: VertexList) -> str:
    values = [[str(part) for part in parts(value)] for value in vertices.values]
    rows = ",\n".join(json.dumps(vertices.row(i), separators=(",", ":")) for i in range(len(vertices)))
    return f'{{"values": {json.dumps(values)}, "vertices": [\n{rows}\n]}}\n'


def loads(text: str) -> VertexList:
    document = json.loads(text)
    values = tuple(simplest(QSqrt2(Fraction(r), Fraction(s))) for r, s in document["values"])
    return VertexList(values, tuple(i for row in document["vertices"] for i in row), len(document["vertices"][0]))


def _path(name: str) -> str:
    return os.path.join(os.path.dirname(__file__), "data", f"{name.replace(':', '-')}.json")


@cache
def stored_vertices(name: str) -> VertexList:
    with open(_path(name), encoding="ascii") as file:
        return loads(file.read())


def regenerate() -> None:
    from exact.models.enumeration import enumerate_vertices

    for name in bell.POLYTOPES:
        text = dumps(enumerate_vertices(bell.system(name, CHSH), CHSH))
        with open(_path(name), "w", encoding="ascii", newline="\n") as file:
            file.write(text)


if __name__ == "__main__":
    regenerate()
