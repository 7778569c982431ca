"""How values look at a prompt and in a notebook."""

from dataclasses import fields
from fractions import Fraction
from typing import Any

from exact.numbers.enclosure import Enclosure
from exact.numbers.rounding import brief, figure

_WIDTH, _LONGEST_TEXT, _MOST_ROWS = 150, 60, 36


def _is_table(value: object) -> bool:
    return isinstance(value, tuple) and bool(value) and all(isinstance(row, tuple) for row in value)


def _short(value: object) -> str | None:
    """The value in a few characters, if it has such a form."""
    if isinstance(value, Fraction):
        return brief(value)
    if isinstance(value, Enclosure):
        return f"[{figure(value.lower, 10)}, {figure(value.upper, 10, up=True)}]"
    if isinstance(value, str):
        return repr(value if len(value) <= _LONGEST_TEXT else f"{value[: _LONGEST_TEXT - 3]}...")
    if isinstance(value, Shown):
        return value._in_brief()
    return str(value) if isinstance(value, int) else None


def _html(value: object) -> str:
    from html import escape

    if isinstance(value, Shown):
        return value._repr_html_()
    if isinstance(value, tuple) and len(value) > _MOST_ROWS:
        return f"{len(value)} items"
    if isinstance(value, tuple) and _is_table(value):
        rows = ("".join(f"<td>{_html(entry)}</td>" for entry in row) for row in value)
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
    if isinstance(value, tuple):
        return "<br>".join(map(_html, value))
    return escape(value if isinstance(value, str) else _short(value) or str(value))


class Shown:
    """A dataclass whose `repr` is a line of its short fields. A notebook shows them all, and tables as tables."""

    def __init_subclass__(cls) -> None:
        # A dataclass keeps only a `__repr__` that stands in the class itself.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def _shown(self) -> dict[str, Any]:
        own: Any = self
        names = [field.name for field in fields(own) if field.repr and not field.name.startswith("_")]
        return {name: value for name in names if (value := getattr(self, name)) is not None and value != ()}

    def _in_brief(self) -> str | None:
        """What stands for it in the `repr` of another value."""
        return None

    def __repr__(self) -> str:
        parts: list[str] = []
        for name, value in self._shown().items():
            text = _short(value) or (f"{len(value)}x{len(value[0])}" if _is_table(value) else None)
            if text and len(", ".join([type(self).__name__, *parts, name, text])) < _WIDTH:
                parts.append(f"{name}={text}")
        return f"<{type(self).__name__} {', '.join(parts)}>"

    def _repr_html_(self) -> str:
        rows = (
            f'<tr><th>{name}</th><td style="text-align:left">{_html(own)}</td></tr>'
            for name, own in self._shown().items()
        )
        return f"<table><caption>{type(self).__name__}</caption>{''.join(rows)}</table>"
