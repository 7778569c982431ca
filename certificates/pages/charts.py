"""The report's pictures, as HTML tables and inline SVG. They only draw, so they may use floats."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import ceil, floor, log10

from exact.models.shape import Shape, labels, variables
from exact.numbers.rounding import figure, magnitude

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 720, 230, 84, 704, 14, 190
_MOST_POINTS = 1500


def _log10(value: Fraction) -> float:
    return log10(value.numerator) - log10(value.denominator)


def cell_table(cells: Sequence[Sequence[str]], shape: Shape, colours: Sequence[Sequence[str]] | None = None) -> str:
    """A labelled table of cells that are already safe as HTML."""
    settings, outcomes = ("".join(names) for names in variables(shape))
    head = "".join(f"<th>{outcomes}={label}</th>" for label in labels(shape.outcomes, shape.parties))
    rows = []
    for i, label in enumerate(labels(shape.settings, shape.parties)):
        styles = [f' style="background:{colour}"' for colour in colours[i]] if colours else [""] * shape.outputs
        row = "".join(f"<td{style}>{cell}</td>" for cell, style in zip(cells[i], styles, strict=True))
        rows.append(f"<tr><th>{settings}={label}</th>{row}</tr>")
    return f'<div class="wide"><table class="cells"><tr><th></th>{head}</tr>{"".join(rows)}</table></div>'


def heat_map(table: Sequence[Sequence[Fraction]], shape: Shape) -> str:
    """Blue above 1 and orange below, by the size of the logarithm."""
    largest = max((abs(_log10(entry)) for row in table for entry in row if entry), default=0) or 1

    def colour(entry: Fraction) -> str:
        strength = (abs(_log10(entry)) / largest) ** 0.5 if entry else 1
        return f"hsl({210 if entry > 1 else 28} 80% {100 - 32 * strength:.0f}%)"

    return cell_table(
        [[figure(entry, 17) for entry in row] for row in table], shape, [list(map(colour, row)) for row in table]
    )


def _scaled(value: float | Fraction, low: float | Fraction, high: float | Fraction, start: int, end: int) -> float:
    return round(start + float((value - low) / ((high - low) or 1)) * (end - start), 1)


def _frame(
    title: str, levels: Sequence[tuple[float, str]], ends: tuple[str, str], axis: str, marks: Sequence[str]
) -> str:
    grid = "".join(
        f'<path class="grid" d="M{_LEFT} {y}H{_RIGHT}"/><text x="{_LEFT - 8}" y="{y + 4}" text-anchor="end">'
        f"{text}</text>"
        for y, text in levels
    )
    below = zip(
        (_LEFT, (_LEFT + _RIGHT) // 2, _RIGHT), ("start", "middle", "end"), (ends[0], axis, ends[1]), strict=True
    )
    captions = "".join(
        f'<text x="{x}" y="{_BOTTOM + 26}" text-anchor="{anchor}">{text}</text>' for x, anchor, text in below
    )
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{title}">{grid}{captions}{"".join(marks)}</svg>'
    )


def _cross(x: float, y: float) -> str:
    return f'<path class="over" d="M{x - 3:.1f} {y - 3:.1f}l6 6m0-6l-6 6"/>'


def slack_chart(slacks: Sequence[Fraction]) -> str:
    """The distance of each constraint from 1, on a logarithmic scale, with the tightest first."""
    ordered = sorted(slacks)
    logs = [_log10(abs(slack)) for slack in ordered if slack] or [0]
    low, high = floor(min(logs)), ceil(max(logs))
    step = max(ceil((high - low) / 5), 1)
    base = _BOTTOM - 22 * (0 in ordered)
    levels = [(_scaled(e, low, high, base, _TOP), f"1e{e}") for e in range(high, low - 1, -step)]
    marks = []
    for rank in range(0, len(ordered), ceil(len(ordered) / _MOST_POINTS)):
        slack = ordered[rank]
        x = _scaled(rank, 0, len(ordered) - 1, _LEFT + 6, _RIGHT - 6)
        y = _scaled(_log10(abs(slack)), low, high, base, _TOP) if slack else _BOTTOM
        marks.append(_cross(x, y) if slack < 0 else f'<circle cx="{x}" cy="{y}" r="2.2"/>')
    levels += [(_BOTTOM, "0")] * (0 in ordered)
    return _frame("Slack of each constraint", levels, ("1", str(len(ordered))), "constraints, tightest first", marks)


def _ticks(low: Fraction, high: Fraction) -> list[Fraction]:
    """Numbers that are 1, 2 or 5 times a power of ten apart, and span the range."""
    span = (high - low) or Fraction(1)
    unit = Fraction(10) ** magnitude(span / 5)
    step = next(unit * factor for factor in (1, 2, 5, 10) if span / (unit * factor) <= 5)
    first = floor(low / step)
    return [step * i for i in range(first, max(ceil(high / step), first + 1) + 1)]


def _levels(
    values: Sequence[Fraction], base: Fraction = Fraction(0)
) -> tuple[Callable[[Fraction], float], list[tuple[float, str]]]:
    """The height of a value, and the lines of the grid. The axis always shows the base."""
    ticks = _ticks(min(*values, base), max(*values, base))

    def height(value: Fraction) -> float:
        return _scaled(value, ticks[0], ticks[-1], _BOTTOM, _TOP)

    return height, [(height(tick), figure(tick)) for tick in ticks]


def run_chart(points: Sequence[tuple[int, Fraction]], target: Fraction | None) -> str:
    """The score at the end of each segment. The lines between the points only guide the eye."""
    (height, levels), trials = _levels([score for _, score in points] + [target or Fraction(0)]), points[-1][0]
    places = [(_scaled(n, 0, trials, _LEFT, _RIGHT), height(score)) for n, score in points]
    marks = [f'<polyline points="{" ".join(f"{x},{y}" for x, y in places)}"/>']
    marks += [f'<circle cx="{x}" cy="{y}" r="3"/>' for x, y in places]
    if target is not None:
        y = height(target)
        marks.append(f'<path class="target" d="M{_LEFT} {y}H{_RIGHT}"/>')
        marks.append(f'<text x="{_LEFT + 6}" y="{y + 15 if y < 40 else y - 5}">target: {figure(target)} bits</text>')
    return _frame("Score over the run", levels, ("0", f"{trials:,}"), "trials", marks)


def block_chart(title: str, points: Sequence[tuple[int, Fraction, bool]], base: Fraction = Fraction(0)) -> str:
    """A value for each block, at the trial where it ended. A block without bits is a cross."""
    (height, levels), marks = _levels([value for _, value, _ in points], base), []
    every = ceil(len(points) / _MOST_POINTS)
    for kind in (True, False):
        for end, value, _ in [point for point in points if point[2] == kind][::every]:
            x, y = _scaled(end, 0, points[-1][0], _LEFT, _RIGHT), height(value)
            marks.append(f'<circle cx="{x}" cy="{y}" r="2.6"/>' if kind else _cross(x, y))
    return _frame(title, levels, ("0", f"{points[-1][0]:,}"), "trials", marks)
