"""Count dictionaries, as Qiskit gives one for each setting: {"01": 20, "10": 5}."""

import re
from dataclasses import replace
from typing import Any

from certificates.decoders.rows import record_rows
from certificates.readers.arranging import Grid, arrange
from certificates.readers.labels import Axis, axis_of, number_tokens
from certificates.readers.names import Naming, naming_of
from certificates.readers.request import Request
from certificates.readers.symbols import to_symbol, usual_symbols
from exact.errors import InputError, argument, quoted
from exact.models.shape import joint, labels

_KEY = re.compile(r"[0-9][0-9 ]*|0x[0-9a-f]{1,8}")


def are_count_dictionaries(value: Any, request: Request) -> bool:
    items = list(value.values()) if isinstance(value, dict) else value
    if not (isinstance(items, list) and all(isinstance(item, dict) for item in items) and any(items)):
        return False
    # pandas keys each column by the numbers of its rows, of which there are more than a setting has outcomes.
    if isinstance(value, dict) and len(items[0]) > request.shape.outputs and record_rows(value):
        return False
    return all(_KEY.fullmatch(key) and not isinstance(count, dict) for item in items for key, count in item.items())


def _outcomes(key: str, request: Request) -> str:
    """The key with the first party's outcome first. Spaces part Qiskit's registers, and 0x starts its hexadecimal."""
    shape = request.shape
    digits = f"{int(key, 16):0{shape.parties}b}" if key.startswith("0x") else key.replace(" ", "")
    if digits not in labels(shape.outcomes, shape.parties):
        raise InputError(f"the key {quoted(key)} is not one outcome, counted from 0, for each party of shape {shape}")
    return digits[::-1] if request.bit_order == "qiskit" else digits


def _all_settings(by_key: dict[str, Any], request: Request) -> dict[str, Any]:
    """An empty dictionary for each setting that was not run, as half are not in a Mermin test."""
    shape, flag = request.shape, request.codings[0]
    keys = [number_tokens(key, shape) for key in by_key]
    if len(by_key) >= shape.inputs or not all(keys) or len({naming_of(key, shape) for key in by_key}) > 1:
        return by_key
    run = {tuple(map(to_symbol, key or ())): counts for key, counts in zip(keys, by_key.values(), strict=True)}
    seen = {symbol for key in run for symbol in key}
    naming = naming_of(next(iter(by_key)), shape) or Naming()
    alphabets = [s for s in ([flag.symbols] if flag else usual_symbols(0, shape.settings)) if seen <= set(s)]
    if len(alphabets) != 1 or len(run) < len(by_key) or list(naming.parties or ()) != sorted(naming.parties or ()):
        return by_key
    every = [tuple(alphabets[0][i] for i in index) for index in joint(shape.settings, shape.parties)]
    return {",".join(map(str, key)): run.get(key, {}) for key in every}


def dictionary_grid(value: list[Any] | dict[str, Any], request: Request) -> Grid:
    shape = request.shape
    if request.bit_order is None and shape.parties > 1:
        raise InputError(
            "in a count dictionary, the first party's outcome may be the last character of a key, as in Qiskit, "
            f"or the first; give {argument('bit_order', 'qiskit')} or {argument('bit_order', 'natural')}"
        )
    if request.layout not in (None, "canonical"):
        raise InputError(
            f"{request.layout_flag} {request.layout} is not for count dictionaries; key them by their settings"
        )
    value = _all_settings(value, request) if isinstance(value, dict) else value
    if len(value) != shape.inputs:
        raise InputError(
            f"wrong shape: there are {len(value)} count dictionaries, and shape {shape} has {shape.inputs} settings; "
            "give one for each, or key them by their settings"
        )
    columns, cells = labels(shape.outcomes, shape.parties), []
    for name, counts in value.items() if isinstance(value, dict) else enumerate(value, 1):
        found = {
            _outcomes(key, request): (count, f"dictionary {quoted(name)}, key {quoted(key)}")
            for key, count in counts.items()
        }
        if len(found) < len(counts):
            raise InputError(f"dictionary {quoted(name)} has two keys for one outcome")
        cells.append([found.get(label, (0, "")) for label in columns])
    rows = axis_of("row", list(value), None, shape) if isinstance(value, dict) else Axis("row")
    # A0B1 can only be a setting here.
    rows = replace(rows, own=replace(rows.own, variables=None))
    grid = arrange(cells, rows, axis_of("column", columns, None, shape), request)
    place = "last" if request.bit_order == "qiskit" else "first"
    structure = f"a count dictionary for each setting, with the first party's outcome {place} in each key"
    return Grid(grid.cells, replace(grid.reading, structure=structure).using("bit_order"))
