"""Which axis of a table holds the settings, from all the evidence that its labels and titles give."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

from certificates.readers.labels import Axis
from certificates.readers.request import Request
from exact.errors import InputError

Orientation: TypeAlias = Literal["canonical", "abxy", "block"]
WORDS: dict[Orientation, str] = {
    "canonical": "settings in the rows and outcomes in the columns",
    "abxy": "outcomes in the rows and settings in the columns",
    "block": "a setting and an outcome of one party in each row, and of the other in each column",
}


class UnclearLabels(InputError):
    """A table was found, and its labels do not settle how to read it."""


class UnclearAxes(UnclearLabels):
    """Its labels leave in doubt which axis holds the settings."""


@dataclass(frozen=True)
class Vote:
    """One piece of evidence. A vote that is not `firm` raises a question, and settles none."""

    orientation: Orientation
    why: str
    firm: bool = True
    yields: bool = False
    """Whether firm evidence may overrule it without a question."""


def _orientation_if_it_holds(axis: Axis, group: int) -> Orientation:
    return "canonical" if (axis.what == "row") == (group == 0) else "abxy"


def _lettered_groups(axis: Axis, request: Request) -> set[int]:
    return {variable // request.shape.parties for variable in axis.naming.variables or ()}


def _symbol_votes(axis: Axis, other: Axis, request: Request) -> Iterator[Vote]:
    places = range(request.shape.parties)
    signed = [axis.is_signed_at(place) for place in places]
    flagged = {group: set(c.symbols) for group, c in enumerate(request.codings) if c and c.marks()}
    matches = [[group for group in flagged if flagged[group] == set(axis.symbols_at(place))] for place in places]
    if all(len(groups) == 1 for groups in matches):
        why = f"the symbols of the {axis.what} labels"
        yield Vote(
            _orientation_if_it_holds(axis, matches[0][0]) if matches == matches[:1] * len(matches) else "block", why
        )
    elif all(signed) and not all(other.is_signed_at(place) for place in places):
        yield Vote(_orientation_if_it_holds(axis, 1), f"the signs in the {axis.what} labels, which only outcomes have")
    elif len(signed) == 2 and sum(signed) == 1 and sum(other.is_signed_at(place) for place in places) == 1:
        yield Vote("block", "labels that join a setting and a sign")


def _name_votes(axis: Axis, other: Axis, request: Request) -> Iterator[Vote]:
    """A name counts for more if the other axis has the opposite one, since a lone corner may name either axis."""
    letters, other_letters = _lettered_groups(axis, request), _lettered_groups(other, request)
    answered = other_letters | {other.naming.word}
    if (word := axis.naming.word) is not None:
        own = axis.own.word is not None
        yield Vote(
            _orientation_if_it_holds(axis, word),
            f"the word for the {axis.what}s",
            own or 1 - word in answered,
            word == 1 or axis.what != "row",
        )
    if len(letters) == 2:
        yield Vote("block", f"the variables of the {axis.what} labels")
    elif letters:
        # Labs also write A0B1 for settings.
        [group] = letters
        yields = (group == 1 and axis.what == "row") or axis.own.variables is None
        yield Vote(
            _orientation_if_it_holds(axis, group),
            f"the variables of the {axis.what} labels",
            1 - group in answered,
            yields,
        )


def orient(rows: Axis, columns: Axis, request: Request, found_transposed: bool) -> tuple[Orientation, str]:
    """The orientation and what shows it. `found_transposed` says that only the transposed sizes fit the table."""
    votes = [
        vote
        for axis, other in ((rows, columns), (columns, rows))
        for source in (_symbol_votes, _name_votes)
        for vote in source(axis, other, request)
    ]
    firm = {vote.orientation: vote.why for vote in reversed(votes) if vote.firm}
    flag = request.layout_flag
    if request.layout is not None:
        asked: Orientation = "canonical" if request.layout == "curby" else request.layout
        named_groups = [vote.why for vote in votes if asked == "block" and vote.orientation != "block"]
        if asked not in firm and (firm or named_groups):
            why = next(iter(firm.values()), None) or named_groups[0]
            raise UnclearAxes(f"the labels contradict {flag} {request.layout}, by {why}; leave the flag out")
        against = [vote.why for vote in votes if vote.orientation != asked]
        return asked, f"as {flag} says" + (f", against {against[0]}" if against else "")
    shown: Orientation = next(iter(firm)) if firm else "canonical"
    doubts = [vote for vote in votes if vote.orientation != shown and not (firm and vote.yields and not vote.firm)]
    if doubts or (found_transposed and shown != "abxy"):
        whys = " and ".join(dict.fromkeys([*firm.values(), *(vote.why for vote in doubts)])) or "its sizes"
        raise UnclearAxes(
            f"it is unclear which axis holds the settings, in view of {whys}; name the axes settings and outcomes, "
            f"or give {flag} canonical if the rows hold the settings, or {flag} abxy if the columns do"
        )
    return shown, f"by {firm[shown]}" if firm else "by default"
