"""JSON read without floats, and written the same way every time."""

import json
import re
from collections.abc import Collection, Iterable
from typing import Any

from certificates import limits
from certificates.files.streams import Path, blocks, unpacked
from certificates.files.text import whole_text
from exact.errors import InputError, LimitError, quoted

FREE_TEXT = ("name", "title", "description", "comment", "note", "notes", "remarks", "source", "credit")


class Written(str):
    """A JSON number with a fraction or an exponent, kept as it was written."""

    __slots__ = ()


class NotJson(InputError):
    """The text breaks JSON's grammar."""


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"the key {quoted(key)} is a duplicate; keep one")
        result[key] = value
    return result


def _integer(text: str) -> int | str:
    return int(text) if len(text) < 100 else Written(text)


def require_few_values(text: str) -> None:
    """Refuse JSON with too many values.

    Each value takes far more memory than its text, so their number is bounded before any is built.
    """
    if text.count("[") + text.count("{") > limits.JSON_CONTAINERS or text.count(",") > limits.JSON_COMMAS:
        raise LimitError(
            f"the JSON is past the limit of {limits.JSON_CONTAINERS:,} lists and objects or {limits.JSON_COMMAS:,} "
            "values; keep long runs in CSV or .npy, and use a smaller model"
        )


def parse_json(text: str) -> Any:
    require_few_values(text)
    too_deep = LimitError(f"the nesting is past the limit of {limits.NESTING} levels")
    try:
        document = json.loads(
            text, object_pairs_hook=_unique, parse_float=Written, parse_int=_integer, parse_constant=Written
        )
    except json.JSONDecodeError as error:
        raise NotJson(f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})") from None
    except RecursionError:
        raise too_deep from None
    level: Iterable[Any] = [document]
    for _ in range(limits.NESTING + 1):
        level = [
            x
            for item in level
            if isinstance(item, dict | list)
            for x in (item.values() if isinstance(item, dict) else item)
        ]
    if level:
        raise too_deep
    return document


def read_json(path: Path, most: int) -> Any:
    return parse_json(whole_text(unpacked(blocks(path)), most))


def json_or_none(text: str) -> Any:
    """The document, or None for text of another kind, such as a table or a pasted matrix."""
    if re.match(r"\s*\[\s*\{", text) or re.search(r"^[ \t]*\{", text, re.MULTILINE):
        return parse_json(text)
    try:
        return parse_json(text) if text.lstrip().startswith("[") else None
    except NotJson:
        return None


def fields(document: object, known: Collection[str], notes: list[str] | None = None) -> dict[str, Any]:
    """An object's fields, in any case and without the null ones.

    An unknown field is refused, since a misspelt one could weaken a claim unseen. Given `notes`, a field that
    resembles no known one is only noted there.
    """
    if not isinstance(document, dict):
        raise InputError(f"expected a JSON object with fields among {', '.join(known)}")
    found = _unique([(key.strip().lower(), value) for key, value in document.items()])
    for key in found:
        if key not in known and key not in FREE_TEXT:
            from difflib import get_close_matches

            if (
                notes is None
                or get_close_matches(key, known, cutoff=0.7)
                or any(len(k) > 3 and k in key for k in known)
            ):
                raise InputError(f"unknown field {quoted(key)}; the fields are {', '.join(known)}")
            notes.append(f"ignored the field {quoted(key)}")
    return {key: value for key, value in found.items() if key in known and value is not None}


def dumps(document: object, indent: str = "") -> str:
    """JSON with one line for each innermost list or object."""
    items = document.values() if isinstance(document, dict) else document if isinstance(document, list) else ()
    if not any(isinstance(item, dict | list) for item in items):
        return json.dumps(document)
    inner = indent + " "
    if isinstance(document, dict):
        lines, brackets = [f"{inner}{json.dumps(key)}: {dumps(value, inner)}" for key, value in document.items()], "{}"
    else:
        lines, brackets = [inner + dumps(item, inner) for item in items], "[]"
    return f"{brackets[0]}\n" + ",\n".join(lines) + f"\n{indent}{brackets[1]}"
