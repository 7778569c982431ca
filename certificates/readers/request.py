"""What the interpreter is told about a file, and the reading that it answers with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias, cast, get_args

from certificates.decoders.parts import Sheets, Variables
from certificates.readers.symbols import GROUPS, Coding, coding_of_flag
from exact.errors import InputError, argument, located, quoted
from exact.models.shape import Shape, trial_names

Kind: TypeAlias = Literal[
    "counts", "trials", "distribution", "behaviour", "collins-gisin", "correlators", "singles", "polarisers"
]
Layout: TypeAlias = Literal["canonical", "curby", "abxy", "block"]
BitOrder: TypeAlias = Literal["qiskit", "natural"]
Columns: TypeAlias = Mapping[str, str | int] | str
Join: TypeAlias = Literal["parties", "settings"]
VALUE_ROLES = ("count", "value")


@dataclass(frozen=True)
class DataFormat:
    """What a data file cannot always show.

    `settings` and `outcomes` list the symbols that stand for index 0, 1 and so on. `layout` is the order of a table,
    or of columns without a header. `columns` gives each variable its column, by name or by number from 1, like
    {"x": "SA", "a": 3}. `bit_order` is for count dictionaries, and `sheet` names a sheet or a variable.

    Symbols may be text like "0,90;45,135", with a list for each party, or like "1,-1=0", which merges two.
    `where` keeps the rows in which a column has a value, like {"herald": 1}. `join` takes a file for each party, or for
    each setting. `flip` has texts like "a:state=psi+,x=1", each of which swaps a party's two outcomes in the rows that
    meet all its conditions.
    """

    kind: Kind | None = None
    layout: Layout | None = None
    settings: Sequence[int | str] | None = None
    outcomes: Sequence[int | str] | None = None
    columns: Columns | None = None
    bit_order: BitOrder | None = None
    sheet: str | None = None
    where: Mapping[str, object] | Sequence[str] | None = None
    join: Join | None = None
    flip: Sequence[str] | None = None


@dataclass(frozen=True)
class Flip:
    """Swap the outcomes of that party, whose `outcome` has that letter, where each column has its value."""

    party: int
    outcome: str
    conditions: tuple[tuple[str, str], ...]

    def __str__(self) -> str:
        return f"{self.outcome}:{','.join(map('='.join, self.conditions))}".rstrip(":")


@dataclass(frozen=True)
class CommandFormat(DataFormat):
    """The format as a command gives it, whose flags may be meant for another of its files.

    The fields in `shared` may be so, and those in `served` are known to be. `layout_flag` is how the command spells
    the layout of this file alone.
    """

    shared: frozenset[str] = frozenset()
    served: frozenset[str] = frozenset()
    layout_flag: str = "--layout"


@dataclass(frozen=True)
class Reading:
    """How a file was read. `used` names the fields of the format that had an effect, or that the file bore out."""

    layout: str
    structure: str
    """Which axis or column held what, in words."""
    codings: tuple[Coding | None, Coding | None] = (None, None)
    """Of the settings and of the outcomes, where the file has symbols for them."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    used: frozenset[str] = frozenset()
    listed: bool = False
    """Whether the file has a row for each trial or cell, so that its codings may serve the next such file."""
    doubts: tuple[str, ...] = ()
    """Signs that its rows are not the trials as they happened. They stop the bits."""

    def with_notes(self, *notes: str) -> "Reading":
        return replace(self, notes=self.notes + notes)

    def using(self, *names: str) -> "Reading":
        return replace(self, used=self.used | set(names))

    def words(self) -> str:
        symbols = [f"{name} {coding.words()}" for name, coding in zip(GROUPS, self.codings, strict=True) if coding]
        return "; ".join([*symbols, self.structure, *self.notes])


@dataclass(frozen=True)
class Request:
    """A format that has been checked against a shape. `factors` is true for the table of a PEF."""

    shape: Shape
    factors: bool = False
    kind: Kind | None = None
    layout: Layout | None = None
    codings: tuple[Coding | None, Coding | None] = (None, None)
    columns: Mapping[str, str] | None = None
    bit_order: BitOrder | None = None
    sheet: str | None = None
    shared: frozenset[str] = frozenset()
    served: frozenset[str] = frozenset()
    layout_flag: str = field(default_factory=lambda: argument("layout"))
    earlier: tuple[Coding | None, Coding | None] = (None, None)
    """The codings of the file before, which serve where this one cannot show its own."""
    where: tuple[tuple[str, str], ...] = ()
    join: Join | None = None
    flips: tuple[Flip, ...] = ()

    def size(self, group: int) -> int:
        return self.shape.outcomes if group else self.shape.settings


def _roles(columns: Columns, shape: Shape) -> dict[str, str]:
    pairs = [item.partition("=")[::2] for item in columns.split(",")] if isinstance(columns, str) else columns.items()
    roles = {str(role).strip().lower(): str(column).strip() for role, column in pairs}
    names = trial_names(shape)
    if len(roles) != len(pairs) or not all(role in (*names, *VALUE_ROLES) and column for role, column in roles.items()):
        example = ",".join(f"{name}={number}" for number, name in enumerate(names, 1))
        raise InputError(f"give each role once, like {example}; count or value may follow")
    return roles


def _conditions(where: Mapping[str, object] | Sequence[str], flag: str | None = None) -> tuple[tuple[str, str], ...]:
    if isinstance(where, Mapping):
        return tuple((str(name), str(value)) for name, value in where.items())
    parts = [str(item).rpartition("=") for item in ([where] if isinstance(where, str) else where)]
    if not all(name.strip("= ") and value.strip() for name, _, value in parts):
        raise InputError(f"{flag or argument('where')} takes a column and its value, like herald=1")
    return tuple((name.strip("= "), value.strip()) for name, _, value in parts)


def _flips(given: Sequence[str], shape: Shape) -> tuple[Flip, ...]:
    outcomes, flips = trial_names(shape)[shape.parties :], list[Flip]()
    for text in [given] if isinstance(given, str) else given:
        outcome, _, rest = (own.strip() for own in str(text).partition(":"))
        if outcome.lower() not in outcomes or shape.outcomes != 2:
            raise InputError(
                f"{argument('flip')} swaps the two outcomes of {' or '.join(outcomes)}, like "
                f"{outcomes[0]}:state=psi+,x=1"
            )
        conditions = _conditions(rest.split(",") if rest else (), f"each condition of {argument('flip')}")
        flip = Flip(outcomes.index(outcome.lower()), outcome.lower(), conditions)
        if any((flip.party, set(conditions)) == (other.party, set(other.conditions)) for other in flips):
            raise InputError(f"{argument('flip', str(flip))} is given twice, which would undo it")
        flips.append(flip)
    return tuple(flips)


def to_request(given: DataFormat | None, shape: Shape, *, factors: bool = False) -> Request:
    given = given or DataFormat()
    for name, choices in (("kind", Kind), ("layout", Layout), ("bit_order", BitOrder), ("join", Join)):
        if getattr(given, name) not in (None, *get_args(choices)):
            raise InputError(
                f"unknown {name} {quoted(getattr(given, name))}; choose one of {', '.join(get_args(choices))}"
            )
    with located(argument("settings")):
        settings = coding_of_flag(given.settings, shape.settings, shape.parties)
        if settings and "blank" in settings.every_symbol():
            raise InputError("a setting cannot be blank; give different values, in the order of their index")
    with located(argument("outcomes")):
        outcomes = coding_of_flag(given.outcomes, shape.outcomes, shape.parties)
    with located(argument("columns")):
        columns = None if given.columns is None else _roles(given.columns, shape)
    request = Request(
        shape, factors, given.kind, given.layout, (settings, outcomes), columns, given.bit_order, given.sheet
    )
    request = replace(
        request, where=_conditions(given.where or ()), join=given.join, flips=_flips(given.flip or (), shape)
    )
    if isinstance(given, CommandFormat):
        return replace(request, shared=given.shared, served=given.served, layout_flag=given.layout_flag)
    return request


def with_own_layout(request: Request, own: object) -> tuple[Request, Callable[[Reading], Reading]]:
    """The request for a file that states its layout, and what its reading must then say. The flag overrides it."""
    if own is None or own == request.layout:
        return request, lambda reading: reading
    stated = to_request(DataFormat(layout=cast(Layout, own)), request.shape).layout
    if request.layout is None or "layout" in request.served:
        own_request = replace(
            request, layout=stated, shared=request.shared - {"layout"}, layout_flag="the file's layout"
        )
        return own_request, lambda reading: replace(reading, used=reading.used - {"layout"})
    warning = f"the file states the layout {stated}, and the flag's {request.layout} was used in its place"
    return request, lambda reading: replace(reading, warnings=(*reading.warnings, warning))


def sheet_in(source: object, wanted: str | None, may_be_anothers: bool) -> str | None:
    """The sheet or variable that the flag names in this file."""
    is_lacking = not isinstance(source, Sheets | Variables) or wanted not in source.parts
    return None if may_be_anothers and is_lacking else wanted


def unused_flags(request: Request, used: frozenset[str]) -> tuple[str, ...]:
    """A warning for each flag that no file had a use for. One that asks for a change is an error."""
    warnings = []
    used |= request.served
    layout_flag = argument("layout") if "layout" in request.shared else request.layout_flag
    if request.layout and "layout" not in used:
        warnings.append(f"{layout_flag} {request.layout} had no effect, since the file shows its own order")
    for group, (name, coding) in enumerate(zip(GROUPS, request.codings, strict=True)):
        if coding and name not in used:
            if not coding.is_usual(group):
                raise InputError(
                    f"{argument(name)} cannot be applied, since the file does not write its {name} in those symbols"
                )
            warnings.append(
                f"{argument(name)} had no effect, since the file does not write its {name} in those symbols"
            )
    needs = {
        "columns": "a row for each trial or cell",
        "where": "a row for each trial or cell",
        "flips": "a row for each trial or cell",
        "bit_order": "count dictionaries",
        "sheet": "sheets or variables",
    }
    for name, need in needs.items():
        if getattr(request, name) not in (None, ()) and name not in used:
            flag = argument("flip" if name == "flips" else name)
            raise InputError(f"{flag} is for a file of {need}, and none was given; leave it out")
    return tuple(warnings)


def require_flips_met(request: Request, used: frozenset[str]) -> None:
    """Refuse a flip that no row has met, once all files are read."""
    for flip in request.flips:
        if str(flip) not in used:
            raise InputError(f"no row meets the conditions of {argument('flip', str(flip))}")
