"""Models, vertices and settings distributions in words."""

from fractions import Fraction

from exact.models import bell
from exact.models.behaviours import CUSTOM
from exact.models.model import Model, is_quantum
from exact.models.settings import from_a_weak_source, source_bias_of
from exact.models.shape import CHSH, Shape, joint, labels, variables
from exact.models.tables import in_rows
from exact.models.vertices import Point
from exact.numbers.quadratic import SQRT2
from exact.numbers.rounding import brief


def _strategy(point: Point, shape: Shape) -> str | None:
    """Each party's outcomes in the order of its settings, if the point is local and deterministic."""
    rows = in_rows(point, shape.outputs)
    if not all(1 in row for row in rows):
        return None
    outcomes = joint(shape.outcomes, shape.parties)
    answers = list(zip(joint(shape.settings, shape.parties), (outcomes[row.index(1)] for row in rows), strict=True))
    rules = [sorted({(z[party], c[party]) for z, c in answers}) for party in range(shape.parties)]
    if any(len(rule) > shape.settings for rule in rules):
        return None
    return " and ".join(
        f"{a} = {','.join(str(c) for _, c in rule)} at {x} = {','.join(str(z) for z, _ in rule)}"
        for x, a, rule in zip(*variables(shape), rules, strict=True)
    )


def behaviour_name(point: Point, shape: Shape) -> str | None:
    """The point in words, if it is of a well-known kind."""
    if strategy := _strategy(point, shape):
        return f"the deterministic behaviour with {strategy}"
    for variant in bell.VARIANTS if shape == CHSH else ():
        box = bell.pr_box(variant)
        if point == box:
            return f"the PR box of CHSH variant {variant}"
        rest = tuple((p - (SQRT2 - 1) * b) / (2 - SQRT2) for p, b in zip(point, box, strict=True))
        if strategy := _strategy(rest, CHSH):
            return (
                f"the point on Tsirelson's bound between the PR box of CHSH variant {variant} "
                f"and the deterministic behaviour with {strategy}"
            )
    return None


def settings_name(model: Model, index: int) -> str:
    distribution, shape = model.settings[index], model.shape
    if len(set(distribution)) == 1:
        return "uniform settings"
    names = variables(shape)[0]
    if model.bias:
        pairs = list(zip(joint(2, shape.parties), distribution, strict=True))
        zeros = [sum((p for z, p in pairs if z[party] == 0), Fraction(0)) for party in range(shape.parties)]
        return "settings with " + " and ".join(f"P({x}=0) = {brief(p)}" for x, p in zip(names, zeros, strict=True))
    rows = ", ".join(labels(shape.settings, shape.parties))
    return f"settings {''.join(names)} = {rows} with probabilities {', '.join(map(brief, distribution))}"


def model_name(model: Model) -> str:
    name = "a custom model" if model.name == CUSTOM else model.name
    if model.shape != CHSH:
        name += f" of shape {model.shape}"
    if model.bias:
        return f"{name} with bias {brief(model.bias)}"
    if (weak := source_bias_of(model.settings)) and set(model.settings) == set(from_a_weak_source(weak, CHSH)):
        return f"{name} with source bias {brief(weak)}"
    if len(model.settings) > 1:
        return f"{name} with a polytope of {len(model.settings)} settings distributions"
    return f"{name} with {settings_name(model, 0)}"


def factor_name(model: Model) -> str:
    """What a valid table of this model is called."""
    return "QEF" if is_quantum(model) else "PEF"
