"""An accepted certificate in short: one sentence, and a few figures."""

from fractions import Fraction
from typing import NamedTuple

from certificates.records.accepted import Accepted
from certificates.records.logs import AcceptedLog
from exact.models.behaviours import CUSTOM
from exact.models.model import Model
from exact.models.naming import factor_name, model_name
from exact.models.settings import settings_bits
from exact.models.shape import CHSH, Shape, to_shape
from exact.models.tables import Table, flat
from exact.numbers.rounding import bound, brief, figure
from exact.proofs.protocols import raw_chsh
from exact.proofs.segments import total_counts


class Summary(NamedTuple):
    headline: str
    figures: dict[str, str]


def model_words(model: Model) -> str:
    return model_name(model) + ", which is the AUTHOR'S OWN" * (model.name == CUSTOM)


def _of_counts(counts: Table[int], shape: Shape) -> dict[str, str]:
    chsh = raw_chsh(counts, shape)
    return {"trials": str(sum(flat(counts)))} | ({} if chsh is None else {"CHSH value": figure(chsh, 4)})


def cost_of(accepted: Accepted) -> tuple[int | None, int]:
    """The bits of settings, where that is defined, and of seed that the blocks of a receipt have used."""
    receipt = accepted.receipt
    totals = list(map(sum, total_counts(entry.counts for entry in receipt.entries)))
    settings = settings_bits(receipt.model.settings, totals)
    seed = 8 * max(entry.seed_offset + entry.seed_bytes for entry in receipt.entries)
    return settings, seed


def _of_receipt(accepted: Accepted) -> Summary:
    receipt = accepted.receipt
    entries, error = receipt.entries, receipt.terms.error
    started = accepted.started if isinstance(accepted, AcceptedLog) else len(entries)
    bits, full = sum(entry.bits for entry in entries), sum(entry.bits > 0 for entry in entries)
    figures = {"bits": str(bits), "blocks with bits": str(full), "failed blocks": str(len(entries) - full)}
    figures |= {"unfinished blocks": str(started - len(entries))} if started > len(entries) else {}
    figures |= _of_counts(total_counts(entry.counts for entry in entries), receipt.model.shape) if entries else {}
    figures |= {"error": bound(error)} | ({"total error": bound(started * error)} if started > 1 else {})
    return Summary(f"{figures.get('trials', 0)} trials give {f'{bits} uniform' if bits else 'no'} bits", figures)


def _of_entropy(accepted: Accepted) -> Summary:
    goal, trials = accepted.run.goal, accepted.run.trials
    figures = _of_counts(total_counts(counts for _, counts in accepted.parts), accepted.tables[0].model.shape)
    if goal.bits is None:
        return Summary(f"{trials} trials were scored without a target, so no min-entropy is certified", figures)
    figures = {"bits": brief(goal.bits), **figures, "epsilon": bound(goal.epsilon), "kappa": bound(goal.kappa)}
    return Summary(f"{trials} trials certify {brief(goal.bits)} bits of smooth min-entropy, given success", figures)


def _of_key(accepted: Accepted) -> Summary:
    if accepted.kind != "key":
        is_not = " not" * (accepted.kind == "key-refutation")
        return Summary(
            f"the table is{is_not} a key table", {"power": brief(Fraction(accepted.document["claim"]["beta"]))}
        )
    key = accepted.key
    figures = {
        "bits": str(key.bits),
        **_of_counts(key.counts, CHSH),
        "trials": str(sum(flat(key.counts)) + key.key_trials),
    }
    figures |= {"disclosed": str(key.disclosed), "error": bound(key.error)}
    return Summary(f"{figures['trials']} trials give a key of {key.bits} bits", figures)


def _of_review(accepted: Accepted) -> Summary:
    claim = accepted.document["claim"]
    if (goal := claim["goal"]) is None:
        return Summary("no valid table prints like this one", {})
    bits = brief(Fraction(goal.get("output_bits") or goal["bits"]))
    what = "uniform bits" if "output_bits" in goal else "bits of min-entropy"
    figures = {"claimed bits": bits}
    if claim.get("score_bound") is not None:
        figures["most that a valid table gives"] = figure(Fraction(claim["score_bound"]), up=True)
    figures |= _of_counts(claim["counts"], to_shape(claim.get("shape", CHSH)))
    return Summary(f"the claim of {bits} {what} is{' not' * (claim['verdict'] == 'refuted')} justified", figures)


def summary_of(accepted: Accepted) -> Summary:
    if accepted.is_for_a_key:
        return _of_key(accepted)
    if of_kind := {"receipt": _of_receipt, "entropy": _of_entropy, "review": _of_review}.get(accepted.kind):
        return of_kind(accepted)
    [table] = accepted.tables
    figures = {"power": figure(table.pef.beta), **(_of_counts(table.counts, table.model.shape) if table.counts else {})}
    if accepted.kind == "audit":
        return Summary("the mathematical part of this audit holds", figures)
    if accepted.kind == "optimality":
        figures["gain, in bits a trial"] = figure(Fraction(accepted.document["claim"]["gain"]["lower"]))
    is_not = " not" * (accepted.kind == "refutation")
    return Summary(f"the table is{is_not} a {factor_name(table.model)} for {model_words(table.model)}", figures)


def against_words(accepted: Accepted, side_information: str | None) -> str:
    """The adversary and the models. A refuted review has no confirmed table to name its model."""
    claim = accepted.document["claim"]
    if claim.get("verdict") == "refuted":
        named = claim["model"] if isinstance(claim["model"], str) else "the AUTHOR'S OWN model"
    else:
        named = ", and ".join(dict.fromkeys(model_words(table.model) for table in accepted.tables))
    return f"{side_information} side information{f', in {named}' * bool(named)}"
