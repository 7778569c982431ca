"""The command `pefcert vertices`: list a model's extreme points."""

from argparse import ArgumentParser, Namespace

from certificates.cli import console, options, results
from certificates.polytopes.saving import save_model
from certificates.records.values import encode, encode_vertices
from exact.models.model import behaviours_of
from exact.models.naming import model_name

EXAMPLE = "pefcert vertices --model ns -o ns.ext"


def arguments(parser: ArgumentParser) -> None:
    options.add_model(parser, required=True)
    parser.add_argument(
        "--enumerate", action="store_true", help="run pycddlib now, in place of the stored or cached list"
    )
    options.add_output(parser, "write the model as .json or cddlib's .ext or .ine, in place of the listing")


def run(given: Namespace) -> int:
    results.guard_output(given, [])
    model, remarks = options.chosen_model(given, given.model, enumerate_now=given.enumerate)
    count = len(behaviours_of(model).vertices)
    lines = [console.Whole(f"{count} vertices of {model_name(model)}"), *(f"  read: {note}" for note in remarks.notes)]
    if given.output is not None:
        save_model(model, given.output)
        lines.append(f"  written: {given.output}")
    elif not given.json:
        lines += [console.Whole("  " + " | ".join(" ".join(map(str, r)) for r in vertex)) for vertex in model.vertices]
    console.show(
        given.json,
        {"count": count, "vertices": encode_vertices(model), "settings": encode(model.settings), **vars(remarks)},
        lines,
    )
    return 0
