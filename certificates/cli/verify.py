"""pefcert verify."""

from argparse import ArgumentParser, Namespace

from certificates.cli import console, options, results
from certificates.readers.pefs import origin_of, other_reading
from certificates.records.values import encode, encode_settings
from exact.numbers.rounding import figure
from exact.proofs.validity import repaired_from, verify

EXAMPLE = "pefcert verify examples/curby-28297.json --model tsirelson --bias 0.001 -o certificate.json"
_OPENING = {
    "proved": "the table is",
    "refuted": "the table is not",
    "undecided": "it is not known whether the table is",
}


def arguments(parser: ArgumentParser) -> None:
    options.add_symbols(options.add_pef(parser))
    parser.add_argument(
        "--repair", action="store_true", help="scale a table that is not proved, and answer for the scaled one"
    )
    quantum = parser.add_argument_group("for --model quantum")
    quantum.add_argument("--tolerance", metavar="T", help="enclose the largest constraint to T")
    quantum.add_argument("--max-cells", type=options.count, metavar="N", help="the budget of cells of angles")
    options.add_output(parser)


def run(given: Namespace) -> int:
    file = options.pef_file(given, given.pef)
    results.guard_output(given, origin_of(file).sources)
    original = verify(file.pef, file.model, tolerance=given.tolerance, max_cells=given.max_cells)
    result = repaired_from(original) if given.repair else original
    repaired = result.pef != file.pef
    opening = _OPENING[result.verdict].replace("table", "repaired table" if repaired else "table")
    lines = [f"{result.verdict}: {opening} {results.pef_words(result)}", *results.validity_lines(result)]
    if repaired:
        lines.append(f"  repaired: this table differs from the one given, which is {original.verdict}")
    if not original:
        scale = original.safe_scale
        words = f"1 - {figure(1 - scale, up=True)}" if 2 * scale > 1 else figure(scale)
        lines.append(f"  safe scale: {words}" + " (--repair applies it)" * (not repaired))
    lines.append(f"  read: layout {file.layout}, decimals {'as written' if given.floats == 'exact' else 'as doubles'}")
    lines.append(f"  read: {origin_of(file).reading.words()}")
    warnings = console.warn([other_reading(file, original.verdict)])
    lines += results.write_certificate(result, given.output)
    fields = {"verdict": result.verdict, **results.validity_fields(result), "reason": result.reason}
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
    return console.status([result.verdict])
