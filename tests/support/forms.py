"""One table written in many forms, orientations, label styles and encodings."""

import io
import json
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas
from hypothesis import strategies as st
from scipy.io import savemat

SETTINGS = (("0", "1"), ("1", "2"))
OUTCOMES = (("0", "1"), ("1", "2"), ("+", "-"), ("+1", "-1"), ("0", "+"), ("d", "n"), ("H", "V"))
PAIRS = list(product((0, 1), repeat=2))


@dataclass
class Form:
    """A file, and the flags that are true of it."""

    contents: bytes | str
    flags: dict = field(default_factory=dict)


def saved(write, *arguments, **options):
    write(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def markdown(rows):
    lines = ["| " + " | ".join(row) + " |" for row in rows]
    return "\n".join([lines[0], "|" + ":---|" * len(rows[0]), *lines[1:]])


def aligned(rows):
    return "\n".join(" ".join(cell.rjust(12) for cell in row) for row in rows)


def workbook(rows):
    numbers = [[int(cell) if cell.isdecimal() and cell[0] != "0" else cell or None for cell in row] for row in rows]
    return saved(pandas.DataFrame(numbers, dtype=object).to_excel, header=False, index=False)


RENDERERS = {
    "csv": lambda rows: pandas.DataFrame(rows).to_csv(header=False, index=False),
    "tsv": lambda rows: "Run 7\r\n\r\n" + "\r\n".join("\t".join(row) for row in rows),
    "semicolons": lambda rows: "\n".join(";".join(row) for row in rows),
    "aligned": aligned,
    "knitr": lambda rows: (
        "```r\ntable(d)\n```\n```\n" + "\n".join(f"## {line}" for line in aligned(rows).split("\n")) + "\n```"
    ),
    "markdown": markdown,
    "fenced": lambda rows: f"Our counts:\n\n```text\n{markdown(rows)}\n```\n",
    "workbook": workbook,
}


@st.composite
def symbols(draw):
    settings, outcomes = draw(st.sampled_from(SETTINGS)), draw(st.sampled_from(OUTCOMES))
    return settings, outcomes, {"outcomes": list(outcomes)} if outcomes[0].isalpha() else {}


def label(style, names, values):
    if style == "named":
        return "".join(f"{name}={value}_" for name, value in zip(names, values, strict=True))[:-1]
    if style == "prefixed":
        return f"{names}={''.join(values)}"
    return f"({values[0]}/{values[1]})" if style == "bracketed" else "".join(values)


@st.composite
def wide(draw, table):
    """Either orientation, with rows and columns in any order, and perhaps derived columns."""
    settings, outcomes, flags = draw(symbols())
    style, transposed = draw(st.sampled_from(["plain", "named", "prefixed", "bracketed"])), draw(st.booleans())
    swapped = style in ("named", "prefixed") and draw(st.booleans())
    order = slice(None, None, -1 if swapped else 1)
    axes = [
        [
            (pair, label(style, names[order], [alphabet[i] for i in pair][order]))
            for pair in draw(st.permutations(PAIRS))
        ]
        for names, alphabet in (("xy", settings), ("ab", outcomes))
    ]
    side, top = axes[::-1] if transposed else axes
    corner = draw(st.sampled_from(["", "outcomes/settings" if transposed else "settings/outcomes"]))
    if transposed and not corner and style in ("plain", "bracketed") and outcomes[0].isdecimal() and outcomes[1] != "+":
        flags["layout"] = "abxy"
    rows = [[corner, *(text for _, text in top)]]
    for own, text in side:
        cells = (table[(*other, *own) if transposed else (*own, *other)] for other, _ in top)
        rows.append([text, *map(str, cells)])
    if draw(st.booleans()):
        rows = [[*row, extra] for row, extra in zip(rows, ["E", "0.6", "-0.25", "0.5", "0.125"], strict=True)]
    return rows, flags


@st.composite
def block(draw, table):
    cells = [[str(table[x, y, a, b]) for y, b in PAIRS] for x, a in PAIRS]
    side, top, flags = draw(
        st.sampled_from(
            [
                (None, None, {"layout": "block"}),
                (["0", "90", "45", "135"], ["22.5", "112.5", "67.5", "157.5"], {"layout": "block"}),
                (list("HVDA"), list("HVDA"), {"layout": "block"}),
                (["x0a0", "x0a1", "x1a0", "x1a1"], ["y0b0", "y0b1", "y1b0", "y1b1"], {}),
                (["0+", "0-", "1+", "1-"], ["0+", "0-", "1+", "1-"], {}),
            ]
        )
    )
    rows = cells if side is None else [["", *top], *([text, *row] for text, row in zip(side, cells, strict=True))]
    return rows, dict(flags)


@st.composite
def stack(draw, table):
    settings, outcomes, flags = draw(symbols())
    titled, bob_down = draw(st.booleans()), draw(st.booleans())
    rows = []
    for x, y in draw(st.permutations(PAIRS)) if titled else PAIRS:
        order = draw(st.permutations([0, 1]))
        rows += [[f"x={settings[x]} y={settings[y]}", "", ""]] * titled
        rows.append(["B/A" if bob_down else "A/B", *outcomes])
        for i in order:
            rows.append([outcomes[i], *(str(table[(x, y, j, i) if bob_down else (x, y, i, j)]) for j in (0, 1))])
    return rows, flags


@st.composite
def listing(draw, table, trials):
    """A row for each cell or trial, with the columns in any order and under any names."""
    settings, outcomes, flags = draw(symbols())
    names = draw(
        st.sampled_from([list("xyab"), ["SA", "SB", "OA", "OB"], list("abxy"), list("ABab"), ["c1", "c2", "c3", "c4"]])
    )
    if names[0] not in ("x", "SA"):
        flags["columns"] = dict(zip("xyab", names, strict=True))
    rows = [[*names, "time" if trials else "count"]]
    for x, y, a, b in draw(st.permutations(list(np.ndindex(2, 2, 2, 2)))):
        row = [settings[x], settings[y], outcomes[a], outcomes[b], str(table[x, y, a, b])]
        rows += [row] * (table[x, y, a, b] if trials else 1)
    order = draw(st.permutations(range(5)))
    return [[row[i] for i in order] for row in rows], flags


@st.composite
def text_forms(draw, table, kinds):
    rows, flags = draw(st.one_of(kinds))
    name = draw(st.sampled_from(list(RENDERERS)))
    contents = RENDERERS[name](rows)
    if isinstance(contents, str):
        contents = contents.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return Form(contents, flags)


@st.composite
def pandas_forms(draw, table):
    settings, outcomes, flags = draw(symbols())
    index = pandas.MultiIndex.from_product([settings, settings, outcomes, outcomes], names=list("xyab"))
    series = (
        pandas.Series(table.ravel(), index, name="count").reorder_levels(draw(st.permutations("xyab"))).sort_index()
    )
    frames = [series.unstack(list(levels)) for levels in ("ab", "ba", "xy", "yb", "ax")]
    frame = draw(st.sampled_from(frames))
    writers = [
        frame.to_string,
        frame.to_csv,
        lambda: saved(frame.to_excel),
        lambda: repr(series),
        series.to_frame().to_string,
        series.reset_index().to_string,
        series.reset_index().to_markdown,
        lambda: series.reset_index().to_markdown(tablefmt="fancy_grid", index=False),
    ]
    return Form(draw(st.sampled_from(writers))(), flags)


@st.composite
def array_forms(draw, table):
    array, layout = draw(
        st.sampled_from(
            [
                (table.reshape(4, 4), None),
                (table.reshape(4, 2, 2), None),
                (table, "canonical"),
                (table.reshape(4, 4).T, "abxy"),
                (table.transpose(2, 3, 0, 1), "abxy"),
                (table.transpose(1, 0, 3, 2).reshape(4, 4), "curby"),
                (table.transpose(0, 2, 1, 3), "block"),
                (table.transpose(0, 2, 1, 3).reshape(4, 4), "block"),
            ]
        )
    )
    contents, sheet = draw(
        st.sampled_from(
            [
                (json.dumps(array.tolist()), None),
                (repr(array), None),
                (saved(np.save, array), None),
                (saved(np.savez_compressed, n=array), None),
                (saved(np.savez, other=array + 1, n=array), "n"),
                (saved(savemat, {"n": array, "note": "text"}), None),
                (saved(savemat, {"other": array + 1, "n": array}, do_compression=True), "n"),
            ]
        )
    )
    return Form(contents, {key: value for key, value in (("layout", layout), ("sheet", sheet)) if value})


@st.composite
def dictionary_forms(draw, table):
    order, separator = draw(st.sampled_from(["qiskit", "natural"])), draw(st.sampled_from(["", " "]))
    step = -1 if order == "qiskit" else 1
    by_setting = {
        f"{x}{y}": {separator.join(f"{a}{b}"[::step]): int(table[x, y, a, b]) for a, b in draw(st.permutations(PAIRS))}
        for x, y in PAIRS
    }
    value = draw(st.sampled_from([list(by_setting.values()), dict(reversed(by_setting.items()))]))
    return Form(
        draw(st.sampled_from([json.dumps(value), json.dumps({"counts": value}), repr(value)])), {"bit_order": order}
    )


def tables():
    """Sixteen different entries, so that any change of order shows."""
    return st.permutations(range(3, 19)).map(lambda cells: np.reshape(cells, (2, 2, 2, 2)))


def table_forms(table):
    kinds = [wide(table), block(table), stack(table), listing(table, trials=False)]
    return st.one_of(text_forms(table, kinds), text_forms(table, kinds[:1]), pandas_forms(table), array_forms(table))


def data_forms(table):
    return st.one_of(table_forms(table), text_forms(table, [listing(table, trials=True)]), dictionary_forms(table))
