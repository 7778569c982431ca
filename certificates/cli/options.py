"""The flags that several commands share, and the values that they stand for."""

from __future__ import annotations

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import TYPE_CHECKING, Any

from certificates.cli import console
from exact.errors import InputError
from exact.models.tables import LAYOUTS
from exact.numbers.parsing import to_count

if TYPE_CHECKING:
    from certificates.readers.data import DataFormat
    from certificates.readers.pefs import PefFile

_LAYOUT_HELP = "the order of an unlabelled table: canonical, curby, or abxy for an array [a][b][x][y]"


def count(text: str) -> int:
    try:
        return to_count(text)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None


def _values(text: str) -> list[str]:
    return re.split(r"\s*,\s*|\s+", text.strip("[]() "))


def distributions(text: str) -> list[Any]:
    rows = [_values(row) for row in text.split(";")]
    return rows if len(rows) > 1 else rows[0]


def add_model(parser: ArgumentParser, *, required: bool = False) -> None:
    parser.add_argument(
        "--model", required=required, metavar="M", help="local, ns, tsirelson, tsirelson-one:K, or a model file"
    )
    parser.add_argument("--shape", metavar="P,S,O", help="parties, settings and outcomes (default 2,2,2)")
    parser.add_argument("--bias", metavar="E", help="each party's setting probability lies within 1/2 +- E")
    parser.add_argument(
        "--inputs",
        type=distributions,
        metavar="P,...",
        help="a fixed settings distribution, or several between semicolons",
    )


def model_choice(options: Namespace) -> dict[str, Any]:
    return {"bias": options.bias, "inputs": options.inputs, "shape": options.shape, "progress": console.progress}


def add_pef(parser: ArgumentParser) -> None:
    parser.add_argument(
        "pef", metavar="PEF", help="JSON, a certificate, a text table, .npy, or a CURBy document; - for standard input"
    )
    add_model(parser)
    add_table_format(parser)


def add_table_format(parser: ArgumentParser) -> None:
    parser.add_argument("--beta", metavar="B", help="the power")
    parser.add_argument("--layout", choices=LAYOUTS, help=_LAYOUT_HELP)
    parser.add_argument(
        "--floats",
        choices=("exact", "binary64"),
        default="exact",
        help="read the file's decimals as written, or as the nearest doubles",
    )


def pef_file(options: Namespace, path: str) -> PefFile:
    from certificates.readers.pefs import load_pef

    file = load_pef(
        path,
        model=options.model,
        beta=options.beta,
        layout=options.layout,
        floats=options.floats,
        **model_choice(options),
    )
    console.warn(file.notes)
    return file


def add_data_format(parser: ArgumentParser, *, layout_flag: str = "--layout") -> None:
    parser.add_argument(
        layout_flag,
        dest="data_layout",
        choices=LAYOUTS,
        help=_LAYOUT_HELP if layout_flag == "--layout" else "the order of unlabelled counts (default: --layout)",
    )
    parser.add_argument(
        "--data-kind",
        choices=("counts", "trials", "distribution"),
        help="what the data are, where a file cannot show it",
    )
    parser.add_argument(
        "--settings", type=_values, metavar="V,V", help="the values that stand for setting 0 and 1, like 1,2"
    )
    parser.add_argument(
        "--outcomes", type=_values, metavar="V,V", help="the values that stand for outcome 0 and 1, like 1,-1"
    )


def data_format(options: Namespace) -> DataFormat:
    from certificates.readers.data import DataFormat

    return DataFormat(
        options.data_kind, options.data_layout or getattr(options, "layout", None), options.settings, options.outcomes
    )


def add_calibration(parser: ArgumentParser) -> None:
    parser.add_argument("data", nargs="*", metavar="DATA", help="counts, trials or a distribution")
    parser.add_argument(
        "--family", metavar="F", help="in place of data: unbalanced:THETA, werner:P, werner:chsh=I or lossy:ETA"
    )
    add_data_format(parser)


def family_table(options: Namespace, settings: tuple[Any, ...]) -> list[list[Any]] | None:
    """The behaviour of --family under these settings probabilities, or None if data files were given."""
    if bool(options.data) == (options.family is not None):
        raise InputError("give either data files or --family")
    if options.data:
        return None
    from exact.search.families import family

    if len(settings) != 4:
        raise InputError("the families are of shape 2,2,2; leave out --shape, or give data")
    return [[4 * chance * p for p in row] for chance, row in zip(settings, family(options.family), strict=True)]


def add_goal(parser: ArgumentParser, *, epsilon_required: bool = False, epsilon: str | None = None) -> None:
    parser.add_argument("--bits", metavar="B", help="the target of smooth min-entropy")
    parser.add_argument(
        "--epsilon",
        metavar="E",
        required=epsilon_required,
        default=epsilon,
        help="the error bound, like 2^-64" + f" (default {epsilon})" * bool(epsilon),
    )
    parser.add_argument("--kappa", metavar="K", help="the assumed least probability of success (default: epsilon)")


def add_output(
    parser: ArgumentParser, what: str = "write the certificate here", *, metavar: str = "FILE", required: bool = False
) -> None:
    parser.add_argument("-o", "--output", metavar=metavar, required=required, help=what)
