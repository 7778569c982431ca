"""The theorems about a run: the inequalities that its counts meet, and what the paper's theorems make of them."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from certificates.coq.development import Development
from certificates.coq.terms import BOOLEANS, function, real
from certificates.records.claims import segments_of
from exact.models.shape import joint
from exact.models.tables import flat
from exact.numbers.logarithms import LogSum

_RULE = (
    "the theorems let any rule choose among these tables from the past, and stop. If tables were designed during the "
    "run, theorem_1 of Entropy.v applies, given that every table that the design could have made is a PEF"
)


@dataclass(frozen=True)
class _Plan:
    """How the theorems speak of the choice of tables. `rule` is their variable for it, if they have one."""

    rule: str
    term: str
    validity: str


def _precision(margin: LogSum) -> int:
    """Bits at which `interval` can see a positive margin."""
    places = 24
    while margin.enclosure(places).lower <= 0:
        places *= 2
    return 4 * places + 160


def _inequality(found: Development, name: str, statement: str, margin: LogSum) -> None:
    if margin.sign() != 1:
        found.not_proved.append(f"the inequality {name} is an exact tie, which intervals cannot prove in Coq")
        return
    found.prove(name, statement, f"numbers. interval with (i_prec {_precision(margin)})")


def _plan(found: Development, claim: dict[str, Any], prefixes: list[str]) -> _Plan:
    """One table for a run of full length needs no rule."""
    found.text += "\n"
    found.define("stages", f"[{'; '.join(f'{prefix}table_and_model' for prefix in prefixes)}]")
    trials = sum(sum(flat(segment.get("counts", []))) for segment in segments_of(claim))
    if len(prefixes) == 1 and not claim.get("stopped_early") and claim.get("max_trials", trials) == trials:
        return _Plan("", "(always table_and_model)", "(fun _ _ => stage_is_pef)")
    each = "".join(f"(Forall_cons _ {prefix}stage_is_pef " for prefix in prefixes) + "(Forall_nil _)"
    found.text += f"Definition stages_are_pefs : Forall (is_pef beta) stages := {each}{')' * len(prefixes)}.\n"
    if len(prefixes) > 1:
        found.not_proved.append(_RULE)
    return _Plan(" rule", "(follow stages rule)", "(follow_is_pef _ _ rule beta_positive stages_are_pefs)")


def _product(found: Development, claim: dict[str, Any], prefixes: list[str]) -> LogSum | None:
    terms, powers = [], []
    for segment, prefix in zip(segments_of(claim), prefixes, strict=True):
        for cell, count, factor in zip(joint(2, 4), flat(segment["counts"]), flat(segment["pef"]), strict=True):
            if count:
                terms.append(f"{count} * log2 ({prefix}F {' '.join(BOOLEANS[bit] for bit in cell)})")
                powers.append((count, Fraction(factor)))
    product = LogSum.of_product(powers)
    if product is not None:
        found.define("log2_T", "\n  " + " +\n  ".join(terms or ["0"]))
    return product


def _estimate(found: Development, document: dict[str, Any], product: LogSum) -> None:
    claim = document["claim"]
    if document["kind"] == "audit":
        bits = Fraction(claim["threshold_bits"])
    else:
        # An entropy certificate's own bound may be exact, so the theorem states one a little below it.
        bits = -Fraction(document["proof"]["log2_estimate"]["upper"]) - Fraction(1, 10**12)
    found.text += "(* The probability estimate U = (epsilon * T)^(-1/beta) is below 2^(-bits). *)\n"
    found.number("bits", real(bits))
    margin = product + LogSum.log2(Fraction(claim["epsilon"])) - Fraction(claim["beta"]) * bits
    _inequality(found, "estimate", "beta * bits < log2_T + log2 epsilon", margin)


def _equation_1(found: Development, plan: _Plan) -> None:
    found.prove(
        "probability_estimate",
        f"forall{plan.rule} r n e level, obeys r {plan.term} -> 0 < level ->\n"
        f"  weight n (underestimates r n e {plan.term} beta level) (chance r e) <= level",
        f"intros{plan.rule} r n e level H. exact (equation_1 r _ H beta n {plan.validity} e level)",
    )


def _conditions(found: Development, claim: dict[str, Any], product: LogSum) -> None:
    beta, epsilon, kappa, bits = (Fraction(claim[name]) for name in ("beta", "epsilon", "kappa", "target_bits"))
    found.number("kappa", real(kappa))
    found.number("bits", real(bits))
    found.number("max_trials", claim["max_trials"])
    _inequality(
        found,
        "success",
        "beta * bits <= log2_T + log2 epsilon + (1 + beta) * log2 kappa",
        product + LogSum.of([(1, epsilon), (1 + beta, kappa)]) - beta * bits,
    )
    _inequality(
        found,
        "side_condition",
        "bits - (1 + 1 / beta) * log2 kappa <= 2 * max_trials",
        LogSum.of([(1 + 1 / beta, kappa)]) + 2 * claim["max_trials"] - bits,
    )


def _theorem_1(found: Development, claim: dict[str, Any], plan: _Plan) -> None:
    event, most = f"(succeeds {plan.term} beta epsilon kappa bits)", claim["max_trials"]
    found.text += "\n"
    found.number("trials", f"Z.to_nat {most}")
    found.text += (
        f"Lemma room : bits <= 2 * INR trials.\nProof. apply (room_for bits {most} eq_refl). numbers. lra. Qed.\n"
    )
    found.text += "Lemma errors_positive : 0 < epsilon /\\ 0 < kappa.\nProof. numbers. lra. Qed.\n"
    found.prove(
        "min_entropy",
        f"forall{plan.rule} r, obeys r {plan.term} ->\n  kappa <= probability r trials {event} ->\n"
        f"  has_min_entropy r trials {event} epsilon bits",
        f"intros{plan.rule} r H. destruct errors_positive as [E K].\n"
        f"  exact (theorem_1 r _ H beta trials beta_positive {plan.validity} epsilon kappa bits E K room)",
    )


def _counts(found: Development, claim: dict[str, Any], plan: _Plan) -> None:
    if "success" not in found.theorems:
        found.not_proved.append("so Coq does not confirm that these counts meet the success condition")
        return
    tables = (function("xyab", list(map(Fraction, flat(segment["counts"])))) for segment in segments_of(claim))
    found.text += "\n"
    found.number("counts : list table", f"[{'; '.join(tables)}]")
    rule = plan.rule or " (fun _ _ => 0%nat)"
    found.prove(
        "counts_succeed",
        f"forall{plan.rule} z c, has_counts{rule} counts z c ->\n"
        f"  succeeds {plan.term} beta epsilon kappa bits z c = true",
        f"intros{plan.rule} z c. destruct errors_positive as [E K].\n"
        f"  refine (succeeds_by_counts stages counts _ _ _ _ _ success E K _ _{rule} z c);\n"
        "  [positive_where_counted | numbers; unfold Rdiv; ring]",
    )


def add_run(found: Development, document: dict[str, Any], prefixes: list[str]) -> None:
    """Add the theorems of an accepted entropy certificate or audit, whose tables are in the development already."""
    claim = document["claim"]
    plan = _plan(found, claim, prefixes)
    found.define("beta_positive", f"proj1 {prefixes[0]}pef_nonnegative")
    product = None
    if "epsilon" in claim:
        product = _product(found, claim, prefixes)
        found.number("epsilon", real(Fraction(claim["epsilon"])))
    if product is not None and claim.get("target_bits") is not None:
        _conditions(found, claim, product)
        _theorem_1(found, claim, plan)
        _counts(found, claim, plan)
        return
    if product is not None:
        _estimate(found, document, product)
    _equation_1(found, plan)
