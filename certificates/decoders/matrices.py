"""Matrices pasted from Python, NumPy, MATLAB or Julia."""

import re
from typing import Any

from certificates import limits
from exact.errors import InputError, LimitError, quoted

_START = re.compile(r"(?:^|[=(:])[ \t]*(\[[\s\[]*(?:[-+.\d'\"]|np\.|nan))", re.MULTILINE)
_WRAPPER = re.compile(r"(?:np|numpy)\.(?:float|u?int)\d*\(([^()\n]{0,100})\)")
_HARMLESS_TAIL = re.compile(r"(,?\s*dtype\s*=\s*[\w.'\"]+)?[\s);,]*([#%].*)?")


def _entries(text: str) -> list[str]:
    text = text.strip().removesuffix(",")
    return [cell.strip("'\"") for cell in re.split(r"\s*,\s*|\s+", text.strip())] if text else []


def _innermost(text: str, outermost: bool) -> list[Any]:
    """NumPy wraps a long row over lines. Only in MATLAB's single bracket does a new line start a new row."""
    rows = [_entries(row) for row in re.split(r"[;\n]" if outermost else ";", text) if row.strip()]
    return rows[0] if len(rows) == 1 else rows


def pasted_matrix(text: str) -> list[Any] | None:
    """The nested lists of a bracketed matrix, or None if the text has none."""
    text = re.sub(r"[#%].*|\.\.\.[ \t]*\n", " ", _WRAPPER.sub(r"\1", text))
    start = _START.search(text)
    if start is None:
        return None
    if not re.match(r"\[\s*\[|\[[^\]]*[;\n]|\[[^\]]*\][\s,;]*(\[|\Z)", text[start.start(1) :]):
        return None  # One bracketed row among other text is a title or a label.
    body, _, tail = text[start.start(1) :].rpartition("]")
    if not _HARMLESS_TAIL.fullmatch(tail := tail.partition("\n")[0].strip()):
        raise InputError(f"the matrix is followed by {quoted(tail)}, which might change it; paste the plain numbers")
    stack: list[list[Any]] = [[]]
    pending = ""
    for token in re.split(r"([\[\]])", body + "]"):
        if token not in ("[", "]"):
            pending = token
            continue
        if token == "]" and not stack[-1]:
            stack[-1] = _innermost(pending, len(stack) == 2)
        elif pending.strip(" \t\n,;"):
            raise InputError(f"{quoted(pending.strip())} stands between the rows of the matrix; remove it")
        if token == "[":
            stack.append([])
        elif len(stack) > 1:
            closed = stack.pop()
            stack[-1].append(closed)
        else:
            stack = []
            break
        if len(stack) > limits.NESTING:
            raise LimitError(f"the nesting is past the limit of {limits.NESTING} levels")
    if len(stack) != 1:
        raise InputError("the brackets of the matrix do not match; it may be cut short")
    return list(stack[0][0]) if len(stack[0]) == 1 else stack[0]
