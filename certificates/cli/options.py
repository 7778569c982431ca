"""The flags that several commands share, and the values that they stand for."""

from __future__ import annotations

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Protocol, get_args

from certificates.cli import console
from certificates.readers.request import BitOrder, CommandFormat, Join, Kind, Layout
from exact.errors import InputError
from exact.models.settings import spot_checks
from exact.models.shape import CHSH
from exact.numbers.parsing import to_count

if TYPE_CHECKING:
    from certificates.readers.models import Remarks
    from certificates.readers.pefs import PefFile
    from certificates.tasks.calibration import CalibrationFiles
    from exact.models.model import Model


class Flags(Protocol):
    """A parser, or one of its groups."""

    def add_argument(self, *names: str, **details: Any) -> Any: ...


_LAYOUT_HELP = "the order of a table without labels: canonical, curby, abxy (outcomes first), or block (rows are x,a)"
FAMILIES = "unbalanced:THETA, werner:P, werner:chsh=I, lossy:ETA, or for three parties ghz:P"
_SYMBOL_FIELDS = ("settings", "outcomes", "columns", "sheet")
_DATA_FLAGS = ("data_kind", "data_layout", "bit_order", "where", "flip", "join")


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


def _spot_checks(text: str) -> list[Any]:
    try:
        return list(spot_checks(text, CHSH))
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None


def add_inputs(group: Any, job: str) -> None:
    either = group.add_mutually_exclusive_group()
    either.add_argument("--inputs", type=distributions, metavar="P,...", help=job)
    either.add_argument(
        "--spot-check",
        dest="inputs",
        type=_spot_checks,
        metavar="G",
        help="settings 00, but with probability G uniform",
    )


def add_model(parser: ArgumentParser, *, required: bool = False) -> None:
    parser.add_argument(
        "--model",
        required=required,
        metavar="M",
        help="local, ns, tsirelson, tsirelson-one:K, quantum, or a model file",
    )
    group = parser.add_argument_group("the shape and the settings")
    group.add_argument("--shape", metavar="P,S,O", help="parties, settings and outcomes (default 2,2,2)")
    group.add_argument("--bias", metavar="E", help="each party's setting probability lies within 1/2 +- E")
    group.add_argument(
        "--source-bias", metavar="E", help="one weak source, with bits within 1/2 +- E, gives the settings and the seed"
    )
    add_inputs(group, "a fixed settings distribution, or several between semicolons")


def chosen_model(options: Namespace, source: str, *, enumerate_now: bool = False) -> tuple[Model, Remarks]:
    """The model under the settings of the flags. The GHZ family has three parties, so it needs no --shape."""
    from certificates.readers.models import Remarks, choose_model

    is_ghz = (getattr(options, "family", None) or "").strip().lower().startswith("ghz:")
    given: dict[str, Any] = {name: getattr(options, name) for name in ("bias", "inputs", "source_bias")}
    given |= {"shape": options.shape or ("3,2,2" if is_ghz else None), "progress": console.progress}
    remarks = Remarks()
    chosen = choose_model({}, "", source, **given, enumerate_now=enumerate_now, remarks=remarks)
    console.warn(remarks.warnings)
    return chosen, remarks


def add_pef(parser: ArgumentParser, metavar: str = "PEF") -> Flags:
    parser.add_argument(
        "pef", metavar=metavar, help="JSON, a certificate, a table, an array or a CURBy document; - for standard input"
    )
    add_model(parser)
    return add_table_format(parser)


def add_table_format(command: ArgumentParser) -> Flags:
    parser = command.add_argument_group("what the table's file holds, where it cannot show it")
    parser.add_argument("--beta", metavar="B", help="the power")
    parser.add_argument("--layout", choices=get_args(Layout), help=_LAYOUT_HELP)
    parser.add_argument(
        "--floats",
        choices=("exact", "binary64"),
        default="exact",
        help="read the file's decimals as written, or as the nearest doubles",
    )
    return parser


def add_rounding(parser: Flags, **details: Any) -> None:
    parser.add_argument(
        "--rounded",
        choices=("nearest", "down", "exact"),
        help="each entry stands for all that is printed like it",
        **details,
    )
    parser.add_argument("--decimals", type=count, metavar="D", help="the table has so many, and drops trailing zeros")


def add_symbols(parser: Flags) -> None:
    parser.add_argument("--settings", metavar="V,V", help='their symbols by index, like 1,2, or by party "0,90;45,135"')
    parser.add_argument("--outcomes", metavar="V,V", help="their symbols by index, like 1,-1; 1,-1=0 merges 0 with -1")
    parser.add_argument(
        "--columns", metavar="x=COL,...", help="the column of each variable, by its name or its number from 1"
    )
    parser.add_argument(
        "--sheet", metavar="NAME", help="the sheet of a workbook, or the variable of a .mat, .npz or HDF5"
    )


def pef_file(options: Namespace, path: str, *, beside_data: bool = False, **overrides: Any) -> PefFile:
    """Read a table's file as the flags say.

    With `beside_data`, a flag that this file has no use for may be meant for the command's data files.
    """
    from certificates.readers.pefs import Overrides, read_pef

    own_flag = hasattr(options, "pef_layout")
    shared = {*_SYMBOL_FIELDS, *["layout"] * (not own_flag and getattr(options, "data_layout", None) is None)}
    given = CommandFormat(
        layout=options.pef_layout if own_flag else options.layout,
        layout_flag="--pef-layout" if own_flag else "--layout",
        shared=frozenset(shared if beside_data else ()),
        **{name: getattr(options, name) for name in _SYMBOL_FIELDS},
    )
    flags = {
        name: getattr(options, name)
        for name in ("model", "beta", "bias", "inputs", "source_bias", "shape", "floats")
        if name in options
    }
    file = read_pef(path, Overrides(**flags | overrides), given, console.progress)
    console.warn(file.notes)
    return file


def add_data_format(command: ArgumentParser, *, layout_flag: str = "--layout") -> None:
    parser = command.add_argument_group("what the data files hold, where they cannot show it")
    parser.add_argument(
        layout_flag,
        dest="data_layout",
        choices=get_args(Layout),
        help=_LAYOUT_HELP if layout_flag == "--layout" else "the order of data without labels (default: --layout)",
    )
    parser.add_argument("--data-kind", choices=get_args(Kind), metavar="KIND", help=", ".join(get_args(Kind)))
    parser.add_argument(
        "--bit-order", choices=get_args(BitOrder), help="in a key like 01, the first party is last (qiskit) or first"
    )
    add_symbols(parser)
    parser.add_argument(
        "--where",
        action="append",
        metavar="COL=VALUE",
        help="keep those rows alone, as for a herald before the settings",
    )
    parser.add_argument(
        "--flip",
        action="append",
        metavar="a:COL=VALUE,...",
        help="swap a party's outcomes in those rows, by a herald or its own setting",
    )
    parser.add_argument("--join", choices=get_args(Join), help="a file for each party, or for each setting, in order")


def data_format(options: Namespace, tables: Sequence[PefFile] = ()) -> CommandFormat:
    """The format of the data. `tables` are the PEF files that were read with the same flags."""
    from certificates.readers.pefs import readings_of

    has_two_layouts = hasattr(options, "layout")
    shares_layout = has_two_layouts and options.data_layout is None and bool(tables)
    used = {name for _, reading in readings_of(tables) for name in reading.used}
    served = used if shares_layout else used - {"layout"}
    return CommandFormat(
        kind=options.data_kind,
        layout=options.data_layout or getattr(options, "layout", None)
        if shares_layout or not tables
        else options.data_layout,
        bit_order=options.bit_order,
        where=options.where,
        join=options.join,
        flip=options.flip,
        shared=frozenset({"layout"} if shares_layout else ()),
        served=frozenset(served),
        layout_flag="--data-layout" if shares_layout or (has_two_layouts and options.data_layout) else "--layout",
        **{name: getattr(options, name) for name in _SYMBOL_FIELDS},
    )


def warn_of_unused(options: Namespace, names: Iterable[str], needs: str) -> list[str]:
    """Say so if any of these flags was given, though it has no effect without what it `needs`."""
    given = [name for name in names if getattr(options, name, None) not in (None, "exact")]
    flags = (
        "--layout" if name == "data_layout" and "layout" not in options else f"--{name.replace('_', '-')}"
        for name in given
    )
    return console.warn(f"{flag} has no effect without {needs}" for flag in flags)


def warn_of_unused_data_flags(options: Namespace, has_table: bool, needs: str) -> list[str]:
    return warn_of_unused(options, _DATA_FLAGS + (() if has_table else _SYMBOL_FIELDS), needs)


def add_other_table(command: ArgumentParser, flag: str, job: str) -> None:
    parser = command.add_argument_group("a table that you have")
    parser.add_argument(flag, metavar="PEF", help=job)
    parser.add_argument("--pef-layout", choices=get_args(Layout), help=f"the order of the table of {flag}")


def add_calibration(parser: ArgumentParser) -> None:
    parser.add_argument("data", nargs="*", metavar="DATA", help="counts, trials or a distribution")
    parser.add_argument("--family", metavar="F", help=f"in place of data: {FAMILIES}")
    add_data_format(parser)


def calibration(options: Namespace, model: Model, tables: Sequence[PefFile]) -> CalibrationFiles:
    """The data files, or the behaviour of --family under the model's nominal settings."""
    from certificates.tasks.calibration import CalibrationFiles, read_calibration
    from exact.models.recorded import weighted
    from exact.search.families import family

    if bool(options.data) == (options.family is not None):
        raise InputError("give either data files or --family")
    if not tables:
        warn_of_unused(options, ["pef_layout"], "a PEF file")
    if options.data:
        return read_calibration(options.data, model, data_format(options, tables), console.progress, tables)
    warn_of_unused_data_flags(options, bool(tables), "data files")
    table = family(options.family)
    if (len(table), len(table[0])) != (model.shape.inputs, model.shape.outputs):
        raise InputError(f"this family is not of shape {model.shape}; check the shape, or give data")
    return CalibrationFiles(weighted(table, model))


def add_goal(parser: Flags, *, epsilon_required: bool = False, epsilon: str | None = None) -> None:
    parser.add_argument("--bits", metavar="B", help="the target of smooth min-entropy")
    parser.add_argument(
        "--epsilon",
        metavar="E",
        required=epsilon_required,
        default=epsilon,
        help="the error bound, like 2^-64" + f" (default {epsilon})" * bool(epsilon),
    )
    parser.add_argument("--kappa", metavar="K", help="the assumed least probability of success (default: epsilon)")
    add_side_information(parser, "what the adversary holds (default: quantum for --model quantum, else classical)")


def add_side_information(parser: Flags, words: str) -> None:
    parser.add_argument("--side-information", choices=("classical", "quantum"), help=words)


def add_output(
    parser: ArgumentParser, what: str = "write the certificate here", *, metavar: str = "FILE", required: bool = False
) -> None:
    parser.add_argument("-o", "--output", metavar=metavar, required=required, help=what)


def add_despite_doubts(parser: Flags) -> None:
    parser.add_argument("--despite-doubts", action="store_true", help="write bits even if the data fit the model badly")


def add_seed(parser: Flags, job: str, *, required: bool = False) -> None:
    parser.add_argument("--seed", required=required, metavar="FILE", help=job)
    parser.add_argument(
        "--seed-format",
        choices=("raw", "bits", "01", "hex"),
        help="raw bytes (the default), one bit a byte, the characters 0 and 1, or hex digits",
    )
