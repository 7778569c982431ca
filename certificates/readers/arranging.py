"""Put the cells of a table in the canonical order, by its labels and the flags."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import Any

from certificates.decoders.rows import is_numeral
from certificates.readers.labels import Axis, angle_of, angle_pairs, resembles_label
from certificates.readers.orientation import WORDS, Orientation, UnclearLabels, orient
from certificates.readers.request import Reading, Request
from certificates.readers.symbols import GROUPS, Coding, flag_for, to_symbol, usual_symbols
from exact.errors import InputError, argument, quoted
from exact.models.shape import labels, trial_names

Cell = tuple[Any, str]
"""An entry, and its place in the file."""
_ORTHOGONAL = ({"h", "v"}, {"d", "a"}, {"r", "l"}, {"+", "-"})


@dataclass(frozen=True)
class Grid:
    cells: list[Cell]
    reading: Reading


def dimensions(request: Request, orientation: str | None) -> tuple[int, int]:
    shape = request.shape
    if orientation == "block":
        if shape.parties != 2:
            raise InputError(f"the block layout is for two parties, and the shape is {shape}")
        return (shape.settings * shape.outcomes,) * 2
    return (shape.outputs, shape.inputs) if orientation == "abxy" else (shape.inputs, shape.outputs)


def _roles(axis: Axis, other: Axis, orientation: Orientation, request: Request) -> list[int]:
    """The variable at each place of the axis's labels."""
    parties = request.shape.parties
    if orientation != "block":
        group = int((axis.what == "row") == (orientation == "abxy"))
        return [group * parties + party for party in axis.naming.parties or range(parties)]
    if axis.naming.variables:
        return list(axis.naming.variables)
    party = 1 - other.naming.variables[0] % 2 if other.naming.variables else int(axis.what != "row")
    outcome_first = axis.is_signed_at(0) and not axis.is_signed_at(1)
    return [2 + party, party] if outcome_first else [party, 2 + party]


def _coding(axis: Axis, places: list[int], roles: list[int], request: Request) -> Coding | None:
    """The coding of the symbols at these places, if a flag or custom gives one."""
    group, parties = roles[places[0]] // request.shape.parties, [roles[i] % request.shape.parties for i in places]
    found = [set(axis.symbols_at(place)) for place in places]
    signed, flag = any(map(axis.is_signed_at, places)), request.codings[group]
    if flag and flag.merges:
        raise UnclearLabels(
            f"{argument(GROUPS[group])} merges symbols only in a file with a row for each trial or cell"
        )
    if flag and all(symbols == set(flag.indices(party)) for symbols, party in zip(found, parties, strict=True)):
        return replace(flag, signed=signed)
    if flag and not flag.is_usual(group):
        listing = quoted(", ".join(axis.labels))
        raise UnclearLabels(
            f"the {axis.what} labels {listing} are not written in the symbols of {argument(GROUPS[group])}"
        )
    # Signs may label both axes.
    for usual in usual_symbols(1, request.size(group)):
        if all(symbols == set(usual) for symbols in found):
            return Coding(usual, signed)
    return None


def _is_misordered(axis: Axis) -> bool:
    """In a block layout, neighbouring labels are one setting's two outcomes. Angles and polarisations can show not."""
    neighbours = list(zip(axis.labels[::2], axis.labels[1::2], strict=False))
    angles = [angle for label in axis.labels if (angle := angle_of(label)) is not None]
    if len(angles) < len(axis.labels):
        letters = {label.lower() for label in axis.labels}
        has_partners = all(any(letter in pair and pair <= letters for pair in _ORTHOGONAL) for letter in letters)
        return has_partners and not all({one.lower(), other.lower()} in _ORTHOGONAL for one, other in neighbours)
    # Angles on the Bloch sphere, of polarisers, and of wave plates.
    pairings = [angle_pairs(angles, turn) for turn in (180, 90)]
    pairings = [pairs for pairs in pairings if pairs] or [pairs for pairs in [angle_pairs(angles, 45)] if pairs]
    own = sorted(tuple(sorted(pair)) for pair in zip(angles[::2], angles[1::2], strict=False))
    return bool(pairings) and own not in pairings


def _require_paired(axis: Axis) -> None:
    if _is_misordered(axis):
        raise UnclearLabels(
            f"the {axis.what} labels {quoted(', '.join(axis.labels))} do not stand in orthogonal pairs; "
            f"put the two {axis.what}s of each setting next to each other"
        )


def _unclear(axis: Axis, other: Axis, roles: list[int], request: Request) -> UnclearLabels:
    """The advice is for a flag that the labels bear out, or else it says what the flag would assert."""
    shape, group = request.shape, roles[0] // request.shape.parties
    opening = f"the {axis.what} labels {quoted(', '.join(axis.labels))} do not show the order"
    example = ", ".join(labels(request.size(group), shape.parties)[:4])
    symbols = [axis.symbols_at(place) for place in range(shape.parties)]
    if axis.tokens and all(set(own) == set(symbols[0]) for own in symbols) and request.codings[group] is None:
        flag = flag_for(group, symbols[0])
        return UnclearLabels(f"{opening}; if they are {GROUPS[group]}, give their symbols by index, like {flag}")
    plain = [label for own in (axis, other) if own.tokens is None for label in own.labels]
    single = all(len(label) == 1 or angle_of(label) is not None for label in plain)
    if single and plain and (_is_misordered(axis) or _is_misordered(other)):
        return UnclearLabels(f"{opening}, and do not stand in orthogonal pairs")
    if request.layout is None and shape.parties == 2 and single and len(plain) == 2 * len(axis.labels):
        flag = f"{request.layout_flag} block"
        return UnclearLabels(f"{opening}; if the rows are (x,a) and the columns (y,b), give {flag}")
    if request.layout is not None or (
        axis.tokens is None and (_mostly_labels(axis, request) or all(map(is_numeral, axis.labels)))
    ):
        return UnclearLabels(f"{opening}; label each {axis.what} once, like {example}")
    layout = "canonical" if (axis.what == "row") == (group == 0) else "abxy"
    also = ""
    if other.labels and other.tokens is None:
        theirs = ", ".join(labels(request.size(1 - group), shape.parties)[:4])
        also = f", and the {other.what}s {quoted(', '.join(other.labels))} are the {GROUPS[1 - group]} {theirs}"
    return UnclearLabels(
        f"{opening}; if they are the {GROUPS[group]} {example} in this order{also}, give {request.layout_flag} {layout}"
    )


def _mostly_labels(axis: Axis, request: Request) -> bool:
    """Whether the labels were meant to give the order, though they fail to."""
    return 2 * len({text for text in axis.labels if resembles_label(text, request.shape)}) > len(axis.labels)


def _indices(
    axis: Axis, other: Axis, roles: list[int], request: Request
) -> tuple[list[tuple[int, ...]], dict[int, Coding]]:
    """The index of each role for each row or column, and the codings of the labels if it is they that gave it."""
    groups = [role // request.shape.parties for role in roles]
    counting = list(product(*(range(request.size(group)) for group in groups)))
    # Without labels, the flag says whose index runs fastest, unless a title does.
    swapped = request.layout == "curby" and axis.naming.parties is None
    assumed = [index[::-1] for index in counting] if swapped else counting
    if not axis.labels:
        return assumed, {}
    block = len(set(groups)) > 1
    if axis.tokens is None:
        meant = _mostly_labels(axis, request) and not block
        numeric = all(map(is_numeral, axis.labels)) and not block
        if block:
            _require_paired(axis)
        elif meant or numeric or not (request.layout or axis.doubtful):
            raise _unclear(axis, other, roles, request)
        return assumed, {}
    places = {group: [place for place, own in enumerate(groups) if own == group] for group in groups}
    found = {group: _coding(axis, places[group], roles, request) for group in places}
    codings = {group: coding for group, coding in found.items() if coding}
    alphabets = [
        list(codings[group].indices(role % request.shape.parties)) if group in codings else axis.symbols_at(place)
        for place, (group, role) in enumerate(zip(groups, roles, strict=True))
    ]
    indices = [tuple(a.index(to_symbol(t)) for a, t in zip(alphabets, label, strict=True)) for label in axis.tokens]
    if len(codings) == len(places):
        if swapped and indices != assumed:
            raise UnclearLabels(f"the labels contradict {request.layout_flag} curby; leave the flag out")
        return indices, codings
    # Unknown symbols are indexed as they first stand, if that agrees with the order that is otherwise assumed.
    alike = all(set(a) != set(b) or a == b for a, b in product(alphabets, repeat=2))
    if not (request.layout or axis.doubtful) or indices != assumed or not alike:
        raise _unclear(axis, other, roles, request)
    shared = not block and all(alphabet == alphabets[0] for alphabet in alphabets)
    return assumed, {groups[0]: Coding(tuple(alphabets[0]))} if shared else {}


def _are_known(codings: dict[int, Coding], request: Request) -> bool:
    """Whether an axis's labels gave its order, by symbols that custom or a flag explains."""
    return bool(codings) and all(coding.is_usual(1) or request.codings[group] for group, coding in codings.items())


def _layout_name(rows: bool, columns: bool, assumed: str) -> str:
    if rows != columns:
        return f"labelled rows, {assumed} columns" if rows else f"labelled columns, {assumed} rows"
    return "labelled" if rows else assumed


def arrange(cells: Sequence[Sequence[Cell]], rows: Axis, columns: Axis, request: Request) -> Grid:
    shape, size = request.shape, (len(cells), len(cells[0]))
    found_transposed = size != dimensions(request, "canonical") and size == dimensions(request, "abxy")
    orientation, why = orient(rows, columns, request, found_transposed)
    if size != dimensions(request, orientation):
        height, width = dimensions(request, orientation)
        raise InputError(
            f"wrong shape: the table is {size[0]} by {size[1]}, and with {WORDS[orientation]}, "
            f"shape {shape} needs {height} by {width}"
        )
    if request.layout == "curby" and shape.parties != 2:
        raise InputError("wrong shape: the curby layout is for tables of two parties")
    row_roles, column_roles = _roles(rows, columns, orientation, request), _roles(columns, rows, orientation, request)
    if sorted(row_roles + column_roles) != list(range(2 * shape.parties)):
        raise UnclearLabels(f"the labels do not name each of {', '.join(trial_names(shape))} once")
    down, row_codings = _indices(rows, columns, row_roles, request)
    across, column_codings = _indices(columns, rows, column_roles, request)
    if any(column_codings.get(group, coding) != coding for group, coding in row_codings.items()):
        raise UnclearLabels("the rows and the columns are labelled with different symbols; use the same for both")
    radices = [request.size(variable // shape.parties) for variable in range(2 * shape.parties)]
    weights = [prod(radices[role + 1 :]) for role in row_roles + column_roles]
    ordered = {
        sum(index * weight for index, weight in zip(down[i] + across[j], weights, strict=True)): cells[i][j]
        for i, j in product(range(size[0]), range(size[1]))
    }
    if sorted(ordered) != list(range(shape.cells)):
        raise UnclearLabels(f"the labels do not give each cell of shape {shape} once")
    codings = row_codings | column_codings
    used = {
        GROUPS[g] for g, coding in codings.items() if coding.symbols == getattr(request.codings[g], "symbols", None)
    }
    passed = [
        f"the {axis.what}s {quoted(', '.join(axis.labels))} were taken in their order"
        for axis, own in ((rows, row_codings), (columns, column_codings))
        if axis.labels and not own and not axis.doubtful
    ]
    reading = Reading(
        _layout_name(
            _are_known(row_codings, request), _are_known(column_codings, request), request.layout or orientation
        ),
        f"{WORDS[orientation]}, {why}",
        (codings.get(0), codings.get(1)),
        tuple(passed),
        used=frozenset({"layout", *used}),
    )
    return Grid([ordered[cell] for cell in range(shape.cells)], reading)
