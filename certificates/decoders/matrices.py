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


def _slice_of(line: str) -> list[int | None] | None:
    """The four indices of a title like [:, :, 1, 2] = or F(:,:,1,2) or `, , 1, 2`, with None for the two that run."""
    title = re.fullmatch(r"\s*(?:[\w.]*[\[(](.*)[\])]|(,.*?))[\s=:]*", line[:200])
    slots = [slot.strip(" =") for slot in (title[1] or title[2] or "").split(",")] if title else []
    if len(slots) != 4 or not all(re.fullmatch(r"[:.*]?|[0-9]{1,4}", slot) for slot in slots):
        return None
    indices = [int(slot) if slot.isdecimal() else None for slot in slots]
    return indices if indices.count(None) == 2 else None


def _slice_rows(lines: list[str]) -> list[list[str]]:
    """The numbers of one slice. R heads them with its own labels, which must only count."""
    rows = [cells for line in lines if (cells := re.sub(r"\[,?[0-9]+,?\]|\[[A-Za-z].*", " ", line).split())]
    if len(rows) > 1 and len(rows[0]) + 1 == len(rows[1]):
        for labels in (rows[0], [row[0] for row in rows[1:]]):
            if not all(map(str.isdecimal, labels)) or labels != sorted(labels, key=int):
                raise InputError("a printed array does not show which of its indices is which; name them, or save it")
        return [row[1:] for row in rows[1:]]
    return rows


def printed_array(text: str) -> list[Any] | None:
    """The nested lists of an array with four indices that is printed a slice at a time, as by Julia, MATLAB or R."""
    lines = text.splitlines()
    titles = {number: indices for number, line in enumerate(lines) if (indices := _slice_of(line))}
    if len(titles) < 2:
        return None
    entries: dict[tuple[int, ...], str] = {}
    for (start, indices), end in zip(titles.items(), [*list(titles)[1:], len(lines)], strict=True):
        for i, row in enumerate(_slice_rows(lines[start + 1 : end])):
            for j, cell in enumerate(row):
                running = iter((i, j))
                if entries.setdefault(tuple(next(running) if k is None else k for k in indices), cell) is not cell:
                    raise InputError(f"line {start + 1}: this slice of the array is printed twice")
    first, second, third, fourth = (sorted({place[axis] for place in entries}) for axis in range(4))
    if len(entries) != len(first) * len(second) * len(third) * len(fourth):
        raise InputError("the slices of the printed array are not all alike, or some are missing")
    return [[[[entries[i, j, k, m] for m in fourth] for k in third] for j in second] for i in first]
