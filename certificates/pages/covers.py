"""What a report shows of an accepted proof about the quantum model. It only draws, so it may use floats."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from html import escape
from itertools import product
from math import log10
from typing import Any

import numpy as np

from certificates.pages import charts
from certificates.records.claims import ConfirmedTable
from certificates.records.strategies import confirmed_state, confirmed_strategy
from exact.models.model import Model
from exact.models.naming import settings_name
from exact.numbers.rounding import figure
from exact.quantum import floats
from exact.quantum.corners import Box, leaves
from exact.quantum.strategies import Angles, State

_MOST_COVERS, _MOST_BOXES = 4, 4000
_SIDE, _MARGIN = 300, 34
_LEAST_SLACK = 1e-20


def _slacks_at(corners: Sequence[Angles], states: Sequence[State], weights: floats.Weights) -> list[float]:
    """The room below 1 that each witness shows."""
    frames, logs = [], []
    for state in states:
        frame = state.frame()[0].tolist()
        largest = max(abs(int(entry)) for row in frame for entry in row)
        frames.append([floats.long_doubles(Fraction(int(entry), largest) for entry in row) for row in frame])
        logs.append(np.log(floats.long_doubles(value / max(state.eigenvalues) for value in state.eigenvalues)))
    unit = np.array(frames) / np.sqrt((np.array(frames) ** 2).sum(axis=1, keepdims=True))
    overlaps = floats.unit_vectors(np.array(list(map(floats.long_doubles, corners)))) @ unit
    gradient = floats.gradients(overlaps, np.array(logs), weights)
    return [-float(value) for value in floats.ceilings(gradient, np.array(logs), weights.beta)]


def _slacks(found: ConfirmedTable, mu: tuple[Fraction, ...], cover: dict[str, Any]) -> list[tuple[Box, float]]:
    """Each leaf, with the least room at its corners."""
    table, beta = found.pef.table, found.pef.beta
    boxes = leaves(cover["tree"], found.model.shape.parties)
    corners = list(dict.fromkeys(corner for box in boxes for corner in product(*box)))
    with np.errstate(all="ignore"):
        slacks = _slacks_at(
            corners, list(map(confirmed_state, cover["witnesses"])), floats.Weights.of(table, (mu,), beta)
        )
    at = {
        corner: slack if slack > _LEAST_SLACK else _LEAST_SLACK for corner, slack in zip(corners, slacks, strict=True)
    }
    return [(box, min(at[corner] for corner in product(*box))) for box in boxes]


def _picture(slacks: Sequence[tuple[Box, float]]) -> str:
    """The square of the first two angles, dark where the slack is small."""
    low, high = (log10(extreme(slack for _, slack in slacks)) for extreme in (min, max))

    def colour(share: float) -> str:
        return f"hsl(210 70% {25 + 70 * share:.0f}%)"

    marks = []
    for box, slack in sorted(slacks, key=lambda pair: pair[0][0][0] - pair[0][0][1])[:_MOST_BOXES]:
        (left, right), (bottom, top) = box[:2]
        sizes = (_MARGIN + left * _SIDE, 10 + (1 - top) * _SIDE, (right - left) * _SIDE, (top - bottom) * _SIDE)
        place = " ".join(
            f'{name}="{float(size):.2f}"' for name, size in zip(("x", "y", "width", "height"), sizes, strict=True)
        )
        marks.append(f'<rect class="leaf" {place} fill="{colour((log10(slack) - low) / ((high - low) or 1))}"/>')
    key, base = _MARGIN + _SIDE + 40, _SIDE + 26
    for step in range(5):
        y, level = 10 + 30 * step, 10 ** (high + (low - high) * step / 4)
        marks.append(f'<rect class="leaf" x="{key}" y="{y}" width="20" height="20" fill="{colour(1 - step / 4)}"/>')
        marks.append(f'<text x="{key + 28}" y="{y + 15}">slack {level:.1e}</text>')
    marks += [
        f'<text x="{_MARGIN + at * _SIDE}" y="{base}" text-anchor="middle">{text}</text>'
        for at, text in _ticks("first")
    ]
    marks += [
        f'<text transform="translate({_MARGIN - 8} {10 + (1 - at) * _SIDE}) rotate(-90)" text-anchor="middle">'
        f"{text}</text>"
        for at, text in _ticks("second")
    ]
    return f'<svg viewBox="0 0 720 {base + 10}" role="img" aria-label="Cover of the angles">{"".join(marks)}</svg>'


def _ticks(party: str) -> list[tuple[float, str]]:
    return [(0, "0"), (0.5, f"angle t of the {party} party"), (1, "1")]


def _settings_words(model: Model, mu: tuple[Fraction, ...]) -> str:
    return escape(settings_name(model, model.settings.index(mu)))


def sections(found: ConfirmedTable, suffix: str) -> Iterator[str]:
    if "covers" not in found.proof:
        return
    pairs = list(zip(found.settings, found.proof["covers"], strict=True))
    yield f"<h3>Cover of the angles{suffix}</h3><p>Each party's two measurements are an angle apart, from t = 0 (equal)"
    yield " through 1/2 (at right angles on the Bloch sphere) to 1 (opposite). The table is proved on each cell."
    yield " The slack is the room below 1 at a cell's corners, estimated in floating point for this picture.</p>"
    if len(pairs) > _MOST_COVERS:
        yield f"<p>All {len(pairs)} settings distributions were checked. The first {_MOST_COVERS} are shown.</p>"
    for mu, cover in pairs[:_MOST_COVERS]:
        if cover is None:
            yield f"<p>Under {_settings_words(found.model, mu)}, the largest entries of the rows are proof enough.</p>"
            continue
        slacks = _slacks(found, mu, cover)
        tightest, least = min(slacks, key=lambda pair: pair[1])
        yield f"<p>Under {_settings_words(found.model, mu)}: {len(slacks):,} cells, and a least slack of {least:.2e}."
        if len(tightest) > 2:
            third = sum(tightest[2], Fraction(0)) / 2
            slacks = [(box, slack) for box, slack in slacks if box[2][0] <= third < box[2][1]]
            yield f" This is the slice through the tightest cell, where the third party's t is {figure(third, 4)}."
        yield f"</p>{_picture(slacks)}"


def witness(found: ConfirmedTable) -> Iterator[str]:
    strategy = confirmed_strategy(found.proof["witness"])
    where = f"{escape(strategy.words())}, under {_settings_words(found.model, found.settings[strategy.settings])}"
    yield f"<h3>Witness</h3><p>The constraint is at least 1 + {figure(Fraction(found.proof['lower']) - 1)} at {where}."
    yield " The matrix S gives these probabilities, cut to six digits.</p>"
    yield charts.cell_table([[figure(p) for p in row] for row in strategy.behaviour()], found.model.shape)
