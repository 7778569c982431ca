"""The command `pefcert design`: find the best PEF or QEF, and prove that it is."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from fractions import Fraction
from typing import Any

from certificates.cli import console, options, results
from certificates.readers.models import Remarks
from certificates.readers.pefs import origin_of
from certificates.records.values import encode
from certificates.tasks.calibration import with_sources
from exact import limits
from exact.errors import InputError
from exact.models.model import is_quantum
from exact.models.naming import factor_name
from exact.models.settings import settings_bits, source_bias_of, spot_check_of
from exact.models.tables import flat
from exact.numbers.rounding import brief, figure
from exact.proofs.contradictions import is_deterministic
from exact.proofs.goals import strongest_side_information
from exact.proofs.prices import DEFAULT_ERROR
from exact.search.design import (
    Comparison,
    Design,
    compare,
    design,
    gains_at_a_small_power,
    largest_source_bias,
    to_wish,
    trials_for_a_byte,
)
from exact.search.planning import OutputPlan, Wish, longest_block

EXAMPLE = "pefcert design examples/photons-counts.csv --model tsirelson --bias 0.001 --output-bits 512 -o pef.json"
_PLAN = ("trials_needed", "target_bits", "trials_for_success", "success_probability", "side_information")


def arguments(parser: ArgumentParser) -> None:
    options.add_calibration(parser)
    options.add_model(parser)
    parser.add_argument(
        "--output-bits", type=options.count, metavar="K", help="plan for `generate` to give K bits in the fewest trials"
    )
    parser.add_argument("--error", metavar="S", help="their distance from uniform (default 2^-64)")
    parser.add_argument(
        "--trials", type=options.count, metavar="N", help="with --error or --epsilon: get the most bits from N trials"
    )
    parser.add_argument(
        "--expand", action="store_true", help="with --trials: find the spot checks with the largest net yield"
    )
    parser.add_argument("--beta", metavar="B", help="the power (default: the best one for the target)")
    options.add_goal(parser.add_argument_group("to plan for `certify`, in place of --output-bits"))
    parser.add_argument(
        "--success-probability", default="0.99", metavar="P", help="for the larger number of trials (default 0.99)"
    )
    options.add_other_table(parser, "--compare", "prove how far this PEF is from the best of its power")
    options.add_output(parser)


def _no_gain(result: Design) -> str:
    fit = "the model's fit to these data, which lie outside it," if result.warnings else "the fitted distribution"
    if not result:
        return "  this table gains nothing, and a better one is not ruled out"
    if gains_at_a_small_power(result):
        return f"  at this power no table gains anything from {fit.rstrip(',')}; a smaller --beta does"
    least = "1e-6" if is_quantum(result.model) else "1e-7"
    return f"  no randomness can be certified: under this model, {fit} gains nothing at this power or at {least}"


def _output_lines(result: Design, plan: OutputPlan) -> list[str]:
    side, cost, share = (
        strongest_side_information(result.model),
        _settings_bits(result),
        spot_check_of(result.model.settings),
    )
    checks = f", with --spot-check {brief(share)}" if share else ""
    return [
        f"  plan: {plan.bits} uniform bits at an error of {brief(plan.error)}, against {side} side information",
        f"  trials: {plan.trials_needed} on average, and {plan.trials_for_success} with probability "
        f"{brief(plan.success_probability)} or more, if they follow the fitted distribution and are independent",
        f"  seed: {plan.seed_bits} bits, which is {-(-plan.seed_bits // 8)} bytes, for each block",
        *([] if cost is None else [f"  settings: {cost} bits{checks}, so the net yield is {plan.bits - cost} bits"]),
        *[f"  limit: one block gives at most {plan.bits} bits; for more, plan a series with --output-bits"]
        * (plan.bits == limits.HASH_OUTPUT_BITS),
    ]


def _settings_bits(result: Design) -> int | None:
    if result.output_plan is None:
        return None
    settings = result.model.settings
    return settings_bits(settings, [result.output_plan.trials_needed * chance for chance in settings[0]])


def _no_bits(result: Design, wish: Wish) -> str:
    """Why a design has no plan for uniform bits, and what would do."""
    longest = longest_block(result.model)
    if wish.trials and wish.trials > longest:
        return f"no bits can come from one block of {wish.trials} trials, as it may have {longest}; plan a series"
    needed = trials_for_a_byte(result, wish.error)
    if needed is None:
        return "no bits can come from any number of these trials"
    if wish.trials and needed <= longest:
        advice = (
            f"about {figure(Fraction(needed), 3, up=True)} would do" if needed > wish.trials else "another power would"
        )
        return f"no bits can come from {wish.trials} trials, and {advice}"
    fewer = f"about {figure(Fraction(needed), 3, up=True)} trials would give one byte"
    return f"no block, of at most {longest} trials, gives {f'{wish.bits} bits' if wish.bits else 'any bits'}; {fewer}"


def _too_weak(result: Design, wish: Wish | None) -> list[str]:
    """Why a weak source gives no bits, if it is the source's fault."""
    bias = source_bias_of(result.model.settings)
    largest = largest_source_bias(result, wish) if wish and bias and not result.output_plan else None
    if largest is None:
        return []
    return [
        f"  no bits can come at a source bias of {brief(bias)}; the largest that would work is about {figure(largest)}"
    ]


def _lines(result: Design, targeted: bool, too_weak: list[str]) -> list[str]:
    gain, plan = result.gain, result.plan
    claim = "is optimal at the fitted distribution" if result else "is valid, but not shown to be optimal,"
    if result and is_quantum(result.model) and gain.lower > 0:
        claim = f"is within {figure(100 * gain.width / gain.lower, 2, up=True)}% of the best at the fitted distribution"
    lines = [
        f"{result.verdict}: the table {claim} as {results.pef_words(result.verification)}",
        f"  gain: at least {figure(gain.lower, 12)} bits a trial; "
        f"no {factor_name(result.model)} of this power for this model gains over {figure(gain.upper, 12, up=True)}",
    ]
    if too_weak:
        lines += too_weak
    elif result.output_plan:
        lines += _output_lines(result, result.output_plan)
    elif gain.lower <= 0:
        lines.append(_no_gain(result))
    elif is_deterministic(result.model):
        lines[1] = (
            f"  evidence: at least {figure(gain.lower * result.pef.beta, 12)} bits a trial against local realism, "
            "for `certify` to turn into a p-value; this model certifies no randomness"
        )
    elif plan:
        lines.append(
            f"  trials: {plan.trials_needed} reach {brief(plan.target_bits)} bits on average, "
            f"and {plan.trials_for_success} with probability {brief(plan.success_probability)} or more, "
            f"at epsilon = {brief(plan.epsilon)} and kappa = {brief(plan.kappa)}, "
            f"against {plan.side_information} side information, "
            "if the trials follow the fitted distribution and are independent"
        )
    elif targeted:
        lines.append("  at this power, the expected score reaches no target within the number of trials allowed")
    if result.calibration and gain.lower > 0:
        trials = sum(sum(flat(source.counts)) for source in result.calibration)
        lines.append(
            f"  fit: it rests on {trials} calibration trials, whose noise can make the gain look larger or smaller"
        )
    lines += results.chsh_line(result.raw_chsh, result.distribution)
    return [*lines, results.SCOPE, *results.table_lines(result.pef.table)]


def _comparison_lines(found: Comparison) -> list[str]:
    if found.gain and found.shortfall:
        return [
            f"  compared PEF: proved; at the fitted distribution it gains {results.between(found.gain)}, "
            f"short of the best by {results.between(found.shortfall, 6)}"
        ]
    if found.verification:
        return ["  compared PEF: proved, but 0 at a possible result, so that it gains nothing"]
    return [f"  compared PEF: {found.verdict}", *results.validity_lines(found.verification)]


def run(given: Namespace) -> int:
    other = None
    if given.compare is not None:
        other = options.pef_file(given, given.compare, beside_data=bool(given.data))
    elif given.model is None:
        raise InputError("validity depends on the model; give --model, such as --model tsirelson")
    results.guard_output(given, [*given.data, *(origin_of(other).sources if other else ())])
    model, remarks = (other.model, Remarks()) if other else options.chosen_model(given, given.model)
    goal: dict[str, Any] = {
        name: getattr(given, name)
        for name in (
            "bits",
            "epsilon",
            "kappa",
            "trials",
            "success_probability",
            "side_information",
            "output_bits",
            "error",
            "expand",
        )
    }
    goal["beta"] = other.pef.beta if other else given.beta
    files = options.calibration(given, model, [other] if other else [])
    result = with_sources(design(files.table, model, **goal), files)
    result = replace(result, notes=(*result.notes, *remarks.notes))
    wish = to_wish(given.output_bits, given.error or (DEFAULT_ERROR if given.expand else None), given.trials)
    targeted = given.epsilon is not None or wish is not None
    if not targeted and given.success_probability != "0.99":
        options.warn_of_unused(given, ["success_probability"], "a target")
    verdict, lines = result.verdict, _lines(result, targeted, _too_weak(result, wish))
    if wish and not result.output_plan and not is_deterministic(model):
        lines[0] = f"{verdict}: {_no_bits(result, wish)}. The table is {results.pef_words(result.verification)}"
    fields = {"beta": result.pef.beta, "pef": result.pef.table, "gain": result.gain, "raw_chsh": result.raw_chsh}
    plan = result.output_plan
    fields |= {name: getattr(plan or result.plan, name, None) for name in _PLAN} | {"distribution": result.distribution}
    fields |= {"output_bits": plan and plan.bits, "seed_bits": plan and plan.seed_bits, "error": plan and plan.error}
    cost = _settings_bits(result)
    fields |= {"spot_check": spot_check_of(result.model.settings), "settings_bits": cost, **results.SCOPE_FIELD}
    fields["net_bits"] = None if plan is None or cost is None else plan.bits - cost
    if plan:
        fields["side_information"] = strongest_side_information(model)
    if other:
        found = compare(other.pef, result)
        verdict, lines = found.verdict, lines + _comparison_lines(found)
        if not found.verification:
            lines = [
                f"{verdict}: the compared table is not shown to be a {factor_name(model)}; the best one follows",
                f"  {lines[0]}",
                *lines[1:],
            ]
        fields["comparison"] = {
            "verdict": found.verification.verdict,
            "gain": found.gain,
            "shortfall": found.shortfall,
            "layout": other.layout,
        }
        lines.append(f"  read: {results.reading_words(other)}")
    lines += [f"  read: {note}" for note in result.notes] + results.write_certificate(result, given.output)
    console.show(
        given.json,
        encode(
            {
                "verdict": verdict,
                **fields,
                "notes": result.notes,
                "warnings": remarks.warnings + console.warn(result.warnings),
            }
        ),
        lines,
    )
    return console.status([verdict])
