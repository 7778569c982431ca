"""Which column of a list of trials or cells has which role."""

from collections.abc import Sequence

from certificates.readers.names import COUNT_NAMES, plain_name, variable_of, worded_group
from certificates.readers.request import VALUE_ROLES, Request
from exact.errors import InputError, argument, quoted
from exact.models.shape import trial_names

_VALUE_NAMES = (*COUNT_NAMES, "pef", "f", "value", "probability", "p", "n")


def column_named(wanted: str, names: Sequence[str]) -> int | None:
    """The column of that name, in its exact case if there is one, or else of that number."""
    for matches in (
        [i for i, name in enumerate(names) if name == wanted],
        [i for i, name in enumerate(names) if name.lower() == wanted.lower()],
    ):
        if len(matches) > 1:
            raise InputError(
                f"several columns are named {quoted(wanted)}; in {argument('columns')}, give its number instead"
            )
        if matches:
            return matches[0]
    return int(wanted) - 1 if wanted.isdecimal() and len(wanted) < 6 and 0 < int(wanted) <= len(names) else None


def _require_words_agree(name: str, variable: int, request: Request) -> None:
    """The letters x, y, a and b mean different things in different labs. The words do not."""
    shape, known = request.shape, variable_of(name, request.shape)
    group = (
        worded_group(name)
        if known is None or len(plain_name(name)) < 2 or name[-1].isdigit()
        else known // shape.parties
    )
    if group is not None and group != variable // shape.parties:
        raise InputError(
            f"the name of column {quoted(name)} contradicts its role {trial_names(shape)[variable]} in "
            f"{argument('columns')}"
        )


def roles_of(names: Sequence[str], request: Request) -> list[int] | None:
    """Where the settings and then the outcomes stand, if these names and the flag give each a column."""
    given, variables = request.columns or {}, trial_names(request.shape)
    chosen = {role: column_named(wanted, names) for role, wanted in given.items()}
    places = []
    for variable, role in enumerate(variables):
        own = [
            i
            for i, name in enumerate(names)
            if i not in chosen.values() and variable_of(name, request.shape) == variable
        ]
        places.append(own if role not in chosen else [place for place in [chosen[role]] if place is not None])
    if not all(places) or None in chosen.values():
        return None
    if len(set(chosen.values())) < len(chosen):
        raise InputError(f"{argument('columns')} gives one column two roles")
    for variable, (role, columns) in enumerate(zip(variables, places, strict=True)):
        if len(columns) > 1:
            raise InputError(
                f"columns {columns[0] + 1} and {columns[1] + 1} name the same variable, {role}; "
                f"remove one, or say which is meant in {argument('columns')}"
            )
        if role in chosen:
            _require_words_agree(names[columns[0]], variable, request)
    return [columns[0] for columns in places]


def bare_roles(width: int, request: Request) -> list[int] | None:
    """The roles of columns that have no names: those of the flag, or else the settings and then the outcomes."""
    parties = request.shape.parties
    if request.columns:
        return roles_of([""] * width, request)
    if width != 2 * parties:
        return None
    layout = None if "layout" in request.shared else request.layout
    if layout in ("curby", "block"):
        raise InputError(
            f"{request.layout_flag} {layout} is for tables; give the order of trials with {argument('columns')}"
        )
    order = list(range(width))
    return order[parties:] + order[:parties] if layout == "abxy" else order


def lists_cells(names: Sequence[str], request: Request) -> bool:
    """Whether each row is a cell with its value, and not a trial."""
    if request.factors or request.kind is not None:
        return request.kind != "trials"
    flagged = any(role in (request.columns or {}) for role in VALUE_ROLES)
    return flagged or any(plain_name(name) in (*COUNT_NAMES, "probability") for name in names)


def value_column(names: Sequence[str], roles: Sequence[int], request: Request) -> int:
    for role in VALUE_ROLES:
        if (wanted := (request.columns or {}).get(role)) and (column := column_named(wanted, names)) is not None:
            return column
    others = [i for i, name in enumerate(names) if (plain_name(name) or not any(names)) and i not in roles]
    preferred = (
        ("pef", "f") if request.factors else COUNT_NAMES if request.kind in (None, "counts") else ("probability", "p")
    )
    for known in (None, preferred, _VALUE_NAMES):
        columns = [i for i in others if known is None or plain_name(names[i]) in known]
        if len(columns) == 1:
            return columns[0]
    raise InputError("exactly one column must hold the values; name it count or pef")


def roles_in_words(names: Sequence[str], roles: Sequence[int], request: Request) -> str:
    variables = ",".join(trial_names(request.shape))
    places = ",".join(names[i][:20] or str(i + 1) for i in roles)
    return f"{variables} from the columns {places}"
