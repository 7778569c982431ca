"""The command `pefcert rates`: asymptotic rates, and the trials that other protocols need."""

from argparse import ArgumentParser, Namespace
from fractions import Fraction
from typing import Any

from certificates.cli import console, options, results
from certificates.readers.pefs import PefFile
from certificates.records.values import encode
from certificates.tasks.calibration import CalibrationFiles, refuse_as_run
from exact.errors import InputError
from exact.models.model import Model, behaviours_of, is_quantum
from exact.models.naming import model_name
from exact.models.tables import flat
from exact.numbers.enclosure import Enclosure
from exact.numbers.rounding import brief, figure
from exact.plausibility.hints import order_hint
from exact.proofs.entropy import log2_p_value
from exact.proofs.segments import Segment
from exact.proofs.validity import verify
from exact.search.rates import rates

EXAMPLE = "pefcert rates --family werner:chsh=2.4 --model tsirelson --bits 512 --epsilon 2^-64"
_TITLES = {
    "variant": "CHSH variant",
    "raw_chsh": "CHSH value of the raw counts",
    "chsh": "CHSH value of the fit",
    "gain": "g(beta)",
    "g0": "g0, the worst-case entropy",
    "min_entropy": "single-trial min-entropy",
    "certificate_rate": "certificate rate",
    "strength": "strength, at the nominal settings",
    "beta0": "beta0",
    "threshold_power": "threshold power",
    "best_beta": "best power for the target",
    "trials_needed": "trials, n_PEF",
    "trials_simple": "trials, simpler bound n'",
    "trials_eat": "trials, entropy accumulation",
    "trials_pm": "trials, Pironio-Massar (*)",
    "improvement_eat": "improvement f_EAT (*)",
    "improvement_pm": "improvement f_PM (*)",
    "log2_p_rate": "expected log2 p-value, a trial",
    "log2_p_value": "log2 p-value bound of the data",
}
_FOR_POLYTOPES = (
    *("g0", "min_entropy", "certificate_rate", "beta0", "threshold_power", "trials_simple", "trials_eat"),
    *("trials_pm", "improvement_eat", "improvement_pm", "log2_p_rate"),
)


def arguments(parser: ArgumentParser) -> None:
    options.add_calibration(parser)
    options.add_model(parser, required=True)
    parser.add_argument("--beta", metavar="B", help="also give g(B)")
    options.add_goal(parser.add_argument_group("the goal for which trials are counted"), epsilon="1e-6")
    parser.add_argument(
        "--tradeoff",
        type=options.count,
        nargs="?",
        const=10,
        default=0,
        metavar="POINTS",
        help="also give the curve of entropy rate against certificate rate",
    )
    options.add_other_table(
        parser, "--pef", "bound the p-value of the data against local realism with this PEF, chosen beforehand"
    )


def _p_value(given: Namespace, file: PefFile, files: CalibrationFiles) -> tuple[Enclosure, str | None]:
    """The bound, and a hint if the data seem to be in another order than the table."""
    if not files.data or not files.data[0].is_record:
        raise InputError("a p-value needs counts or trials")
    refuse_as_run(file, files)
    bound = log2_p_value([Segment(verify(file.pef, file.model), files.table)])
    if bound is None:
        raise InputError(
            f"{given.pef}: a p-value needs a proved PEF for a model that contains local; try `pefcert verify`"
        )
    return bound, order_hint(file.pef.table, files.table, file.model.shape)


def _table(given: Namespace, model: Model) -> PefFile:
    """--beta also asks for g(beta), so it gives the table's power only where the file names none."""
    return options.pef_file(given, given.pef, beside_data=True, model=model, beta=None, default_beta=given.beta)


def _words(value: Enclosure | Fraction | int) -> str:
    return results.between(value, 10) if isinstance(value, Enclosure) else brief(Fraction(value))


def run(given: Namespace) -> int:
    model, remarks = options.chosen_model(given, given.model)
    tables = [] if given.pef is None else [_table(given, model)]
    files = options.calibration(given, model, tables)
    p_value, hint = _p_value(given, tables[0], files) if tables else (None, None)
    notes = [*(item.note for item in files.data), *map(results.reading_words, tables), *remarks.notes]
    found = rates(
        files.table,
        model,
        beta=given.beta,
        bits=given.bits,
        epsilon=given.epsilon,
        kappa=given.kappa,
        tradeoff=given.tradeoff,
        side_information=given.side_information,
    )
    rate = found.certificate_rate if behaviours_of(model).contains_local else None
    fields: dict[str, Any] = vars(found) | {
        "log2_p_rate": rate and Enclosure(-rate.upper, -rate.lower),
        "log2_p_value": p_value,
    }
    fields |= {"tradeoff": [vars(point) for point in found.tradeoff], "notes": notes}
    target = f"{given.bits} bits" if given.bits else "the first bit"
    lines = [
        f"rates for {model_name(model)}, against {found.side_information} side information, "
        "if the trials follow the fitted distribution; "
        f"trials are for {target} at epsilon = {given.epsilon} and kappa = {given.kappa or given.epsilon}"
    ]
    lines += [
        console.Whole(f"  {title:36}{_words(fields[n])}") for n, title in _TITLES.items() if fields[n] is not None
    ]
    lines += [
        f"  at certificate rate {figure(p.certificate_rate):16}entropy rate {figure(p.entropy_rate)} (beta "
        f"{brief(p.beta)})"
        for p in found.tradeoff
    ]
    if is_quantum(model):
        fields["not_given"] = _FOR_POLYTOPES
        titles = "; ".join(_TITLES[name].removesuffix(" (*)") for name in _FOR_POLYTOPES)
        lines.append(f"  not given, as they are defined for polytopes and classical side information: {titles}")
    elif found.trials_pm:
        lines.append("  (*) for the first bit, at kappa = 1")
    elif found.chsh and len(set(flat(model.settings))) > 1:
        lines.append("  not given: entropy accumulation and Pironio-Massar, whose formulas need uniform settings")
    if p_value:
        lines.append("  the p-value holds if the table was chosen before the data, and the settings are as stated")
    fields["warnings"] = remarks.warnings + console.warn([*files.warnings, *found.warnings, hint])
    console.show(given.json, encode(fields), [*lines, results.SCOPE, *(f"  read: {note}" for note in notes)])
    return 0
