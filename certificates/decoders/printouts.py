"""Tables as programs print them: in a Markdown fence, behind knitr's ##, within rules, or from pandas."""

import re

_FENCE = re.compile(r"\s*(```|~~~)[\w{} ,=-]*")
_OUTPUT_MARK = re.compile(r"\s*(##|#>)( |$)")
_RULE = re.compile(
    r"[\s|:]*+[-=]{3}[-=\s|:]*+"
    r"|\s*+[+|](?:[-=:]{3,}\+)+[-=:]*\|?\s*|[\s\u2500-\u257f]*+"
)
_LATEX_SPACE = r"\\[,;: ]|\\thinspace ?"
_LATEX_GROUPS = re.compile(
    rf"(?<![\d.])\d{{1,3}}(({_LATEX_SPACE})\d{{3}})+(?!\d)|\.(\d{{3}}({_LATEX_SPACE}))+\d{{1,4}}(?!\d)"
)
_LATEX_MARKUP = (
    (r"(\\\\|\\tabularnewline)(\[[\w.-]{1,9}\])?([ \t]*%.*)?", r"\\\\"),
    (r"\\(cline|cmidrule(\(\w\w?\))?)\{[\d-]*\}", ""),
    (r"\\(?:text(?:bf|it)?|math(?:bf|rm)|num)\{([^{}]{0,200})\}", r"\1"),
    (r"(?<=\d)\$? ?\$?\\(?:times|cdot) ?10\^(?:\{([-+]?\d{1,3})\}|(\d))", r"e\1\2"),
)
_COLUMN_TYPES = re.compile(r"(\s*<[a-z]{3,5}>)+\s*")
_SERIES_END = re.compile(r"(Name: .*, )?dtype: (?P<type>\w+)\s*")
_MOSTLY_NUMBERS = re.compile(r"[^(<=]*?([-+]?\d[\d.e+-]*([\s,;|&]+|$)){2}.*")


def _unmarked(lines: list[str]) -> list[str]:
    """knitr's output alone. Beside a table that is not marked, marked lines stay comments."""
    marks = [_OUTPUT_MARK.match(line) for line in lines]
    others = [line[:200] for line, mark in zip(lines, marks, strict=True) if not mark]
    if sum(map(bool, marks)) < 3 or sum(bool(_MOSTLY_NUMBERS.fullmatch(line)) for line in others) > 1:
        return lines
    return [line[mark.end() :] if mark else "" for line, mark in zip(lines, marks, strict=True)]


def _with_repeated_labels(lines: list[str]) -> list[str]:
    """One column of values under an index of several levels, of which pandas prints only those that change."""
    used = [number for number, line in enumerate(lines) if line.strip()]
    if len(used) < 4:
        return lines
    first, last = lines[used[0]], _SERIES_END.fullmatch(lines[used[-1]])
    if last:
        value, places = "count" if "int" in last["type"] else "value", used[:-1]
    elif first.startswith("    ") and len(first.split()) == 1:
        value, places = first.strip(), used[1:]
    else:
        return lines
    names, *rows = (lines[number].split() for number in places)
    widths = [len(row) for row in rows]
    if not (all(name[0].isalpha() for name in names) and 2 <= min(widths) < max(widths) == widths[0] == len(names) + 1):
        return lines
    result, previous = [""] * len(lines), rows[0]
    result[places[0]] = " ".join([*names, value])
    for number, row in zip(places[1:], rows, strict=True):
        previous = previous[: len(previous) - len(row)] + row
        result[number] = " ".join(previous)
    return result


def _plain_latex(text: str) -> str:
    """Numbers and labels without their mark-up. A cell over several columns stands in the first."""
    text = _LATEX_GROUPS.sub(lambda number: re.sub(_LATEX_SPACE, "", number[0]), text)
    text = re.sub(r"(?<=\d)\{([,.])\}(?=\d)", r"\1", text)
    if "&" not in text:
        return text
    for pattern, plain in _LATEX_MARKUP:
        text = re.sub(pattern, plain, text)
    return re.sub(
        r"\\multicolumn\{(\d\d?)\}\{[^{}]*\}\{([^{}]*)\}", lambda cell: cell[2] + "&" * (int(cell[1]) - 1), text
    )


def plain_printout(text: str) -> str:
    """The text without its decoration. Each line keeps its number."""
    text = _plain_latex(text) if "\\" in text or "{," in text else text
    lines = _unmarked(["" if _FENCE.fullmatch(line) else line for line in text.split("\n")])
    lines = ["" if _RULE.fullmatch(line) or _COLUMN_TYPES.fullmatch(line) else line for line in lines]
    return re.sub("[\u2502\u2551]", "|", "\n".join(_with_repeated_labels(lines)))
