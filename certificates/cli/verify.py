"""The command `pefcert verify`: prove or refute a PEF, a QEF or a key table."""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from typing import TYPE_CHECKING

from certificates.cli import console, options, results
from certificates.readers.pefs import PefFile, origin_of, other_reading
from certificates.records.values import encode, encode_settings
from exact.errors import InputError
from exact.keys import table as keys
from exact.numbers.rounding import figure
from exact.proofs.validity import Verification, repaired_from, verify
from exact.review.printed import longest_decimals, to_printed

if TYPE_CHECKING:
    from exact.review.verdicts import Review

EXAMPLE = "pefcert verify examples/curby-28297.json --model tsirelson --bias 0.001 -o certificate.json"
_OPENING = {
    "proved": "the table is",
    "refuted": "the table is not",
    "undecided": "it is not known whether the table is",
}


def arguments(parser: ArgumentParser) -> None:
    options.add_symbols(table := options.add_pef(parser))
    options.add_rounding(table, nargs="?", const="nearest")
    parser.add_argument(
        "--repair", action="store_true", help="scale a table that is not proved, and answer for the scaled one"
    )
    quantum = parser.add_argument_group("for --model quantum")
    quantum.add_argument("--tolerance", metavar="T", help="enclose the largest constraint to T")
    quantum.add_argument("--max-cells", type=options.count, metavar="N", help="the budget of cells of angles")
    options.add_output(parser)


def _rounding_line(file: PefFile, result: Verification) -> list[str]:
    """For a table that would not be refuted if its entries stood half a unit of their last digit lower."""
    figures = origin_of(file).figures() if result.verdict == "refuted" else ()
    with suppress(InputError):
        if (
            figures
            and to_printed(figures, "nearest", longest_decimals(figures)).refutation(file.pef.beta, file.model) is None
        ):
            return [
                "  rounding: a valid table may print like this one; see --rounded, and `pefcert review` for a claim"
            ]
    return []


def _as_rounded(given: Namespace, file: PefFile, result: Verification) -> "Review":
    from certificates.tasks.reviewing import paper_of
    from exact.review.verdicts import review_table

    if given.repair or given.floats != "exact":
        raise InputError("--rounded answers for the table as it is printed; leave out --repair and --floats")
    return review_table(paper_of(file, given.rounded or "nearest", given.decimals), result)


def _scale_lines(original: Verification | keys.KeyVerification, is_repaired: bool) -> list[str]:
    if original:
        return []
    scale = original.safe_scale
    words = f"1 - {figure(1 - scale, up=True)}" if 2 * scale > 1 else figure(scale)
    return [
        *[f"  repaired: this table differs from the one given, which is {original.verdict}"] * is_repaired,
        f"  safe scale: {words}" + " (--repair applies it)" * (not is_repaired),
    ]


def _run_for_a_key(given: Namespace, file: PefFile, table: keys.KeyTable) -> int:
    if given.rounded is not None or given.decimals is not None:
        raise InputError("a key table is read as it is written; leave out --rounded and --decimals")
    original = table.verify(tolerance=given.tolerance, max_cells=given.max_cells)
    result = keys.repaired_from(original) if given.repair else original
    repaired = result.table != table
    opening = _OPENING[result.verdict].replace("table", "repaired table" if repaired else "table")
    lines = [f"{result.verdict}: {opening} {results.key_table_words(result.table)}"]
    lines += [*results.largest_lines(result.reason, result.max_constraint), *_scale_lines(original, repaired)]
    lines += ["  scope: it serves `key length`, under a key's further assumptions, and is no QEF"] * bool(result)
    lines += [f"  read: layout {file.layout}", *results.table_lines(result.table.table)]
    lines += results.write_certificate(result, given.output)
    fields: dict[str, object] = {
        "verdict": result.verdict,
        "max_constraint": result.max_constraint,
        "reason": result.reason,
    }
    fields |= {
        **results.key_table_fields(result.table),
        "model": "quantum",
        "repaired": repaired,
        "layout": file.layout,
    }
    fields |= {"safe_scale": result.safe_scale if given.json else None, "warnings": file.notes}
    console.show(given.json, encode(fields), lines)
    return console.status([result.verdict])


def run(given: Namespace) -> int:
    file = options.pef_file(given, given.pef, may_be_for_a_key=True)
    results.guard_output(given, origin_of(file).sources)
    if key_table := origin_of(file).key:
        return _run_for_a_key(given, file, key_table)
    original = verify(file.pef, file.model, tolerance=given.tolerance, max_cells=given.max_cells)
    result = repaired_from(original) if given.repair else original
    repaired = result.pef != file.pef
    rounded = None if given.rounded is None and given.decimals is None else _as_rounded(given, file, original)
    answer = result if rounded is None else rounded
    opening = _OPENING[answer.verdict].replace("table", "repaired table" if repaired else "table")
    lines = [f"{answer.verdict}: {opening} {results.pef_words(result)}"]
    lines += [] if rounded is None else [f"  reason: {rounded.reason}"]
    lines += results.validity_lines(result)
    lines += _rounding_line(file, original) if rounded is None else []
    lines += _scale_lines(original, repaired)
    lines.append(f"  read: layout {file.layout}, decimals {'as written' if given.floats == 'exact' else 'as doubles'}")
    lines.append(f"  read: {origin_of(file).reading.words()}")
    lines += results.table_lines(result.pef.table)
    warnings = console.warn([other_reading(file, original.verdict), *(() if rounded is None else rounded.warnings)])
    lines += results.write_certificate(answer, given.output)
    fields = {"verdict": answer.verdict, **results.validity_fields(result), "reason": answer.reason}
    if given.json:
        # For a proved QEF this takes a second proof.
        fields["safe_scale"] = encode(result.safe_scale)
    fields |= {
        "repaired": repaired,
        "beta": encode(result.pef.beta),
        "model": result.model.name,
        **encode_settings(result.model),
    }
    fields |= {"pef": encode(result.pef.table), "layout": file.layout, "warnings": [*file.notes, *warnings]}
    fields["notes"] = [results.reading_words(file)]
    console.show(given.json, fields, lines)
    return console.status([answer.verdict])
