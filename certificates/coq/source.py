"""The text of Certificate.v. Only numbers and fixed words go into it, never a user's text."""

from collections.abc import Sequence
from fractions import Fraction
from textwrap import indent
from typing import Any

from certificates.records.claims import segments_of, table_of
from exact.errors import InputError
from exact.models.model import Model
from exact.models.shape import joint
from exact.models.tables import flat
from exact.numbers.logarithms import LogSum
from exact.numbers.powers import power_bounds
from exact.numbers.quadratic import SQRT2, Number, parts
from exact.numbers.rounding import exact_text
from exact.proofs.pef import Pef
from exact.proofs.validity import Verification, bounds_of, verify

MARK = "pefcert:"
_BOOLEANS = ("false", "true")


def _real(value: Number) -> str:
    rational, root = parts(value)
    if root:
        return f"({_real(rational)} + {_real(root)} * sqrt 2)"
    text = exact_text(rational)
    return f"({text})" if "/" in text or "-" in text else text


def _function(arguments: str, values: Sequence[Number]) -> str:
    cases = (", ".join(_BOOLEANS[bit] for bit in bits) for bits in joint(2, len(arguments)))
    lines = "".join(f"  | {case} => {_real(value)}\n" for case, value in zip(cases, values, strict=True))
    return f"fun {' '.join(arguments)} => match {', '.join(arguments)} with\n{lines}  end"


def _model(model: Model) -> str:
    name, _, variant = model.name.partition(":")
    return " ".join(["tsirelson_one", *(_BOOLEANS[bit] for bit in joint(2, 3)[int(variant)])]) if variant else name


def _settings(model: Model) -> tuple[str, str, list[str]]:
    """Definitions, the predicate of the allowed settings, and a term for each of its vertices."""
    if model.bias:
        corners = [f"independent (corner bias {_BOOLEANS[i]}) (corner bias {_BOOLEANS[j]})" for i, j in joint(2, 2)]
        return f"Definition bias := {_real(model.bias)}.\n", "biased bias", corners
    names = [f"mu{number}" for number in range(1, len(model.settings) + 1)]
    lines = (
        f"Definition {name} : settings := {_function('xy', mu)}.\n"
        for name, mu in zip(names, model.settings, strict=True)
    )
    return "".join(lines), f"among [{'; '.join(names)}]", names


def _digits(result: Verification) -> int:
    """Decimals enough to see the margin that the verdict saw, however large the entries are."""
    return bounds_of(result).places + int(max(flat(result.pef.table))).bit_length() * 3 // 10 + 12


def _powers(result: Verification, bases: Sequence[Number], up: bool) -> tuple[list[Fraction], str]:
    """Decimal bounds that are finer than the verdict's and strictly on one side, and a tactic that can confirm them."""
    digits = _digits(result)
    bits, unit = 4 * digits, 10**digits
    ends = power_bounds(bases, 1 + result.pef.beta, bits)[up]
    bounds = [Fraction((end * unit >> bits) + (2 if up else -1), unit) for end in ends]
    exact = [Fraction(base == 1) if base in (0, 1) else bound for base, bound in zip(bases, bounds, strict=True)]
    return exact, f"bound_powers ltac:(interval with (i_prec {bits + 32}))"


def _validity(result: Verification) -> str:
    _, allowed, vertices = _settings(result.model)
    model, share = _model(result.model), SQRT2 - 1
    bounds, tactic = _powers(result, [Fraction(1, 2), share / 2, 1 - share, 1 - share / 2], up=True)
    listed = "".join(f"\n  {_real(bound)}" for bound in bounds)
    return f"""
Lemma powers : power_bounds beta{listed}.
Proof. {tactic}. Qed.

Theorem pef_valid : forall sigma mu, {model} sigma -> {allowed} mu -> pef_sum F beta mu sigma <= 1.
Proof. prove_pef powers {_digits(result)}%Z. Qed.

Theorem pef_nonnegative : 0 < beta /\\ forall x y a b, 0 <= F x y a b.
Proof. split; rational. Qed.

Theorem hypotheses_satisfiable : exists sigma mu, {model} sigma /\\ {allowed} mu.
Proof. exists (fun _ _ _ _ => 1/4), ({vertices[0]}). split; [in_model | in_settings]. Qed.
"""


def _counterexample(result: Verification) -> str:
    if result.witness is None:
        raise InputError("the refutation could not be found again within the limit of precision")
    _, allowed, vertices = _settings(result.model)
    behaviour = flat(result.witness.behaviour)
    bases = list(dict.fromkeys(behaviour))
    bounds, tactic = _powers(result, bases, up=False)
    facts = " /\\\n  ".join(
        f"{_real(low)} <= power {_real(base)} (1 + beta)" for base, low in zip(bases, bounds, strict=True)
    )
    return f"""
Definition witness : table := {_function("xyab", behaviour)}.

Lemma powers :
  {facts}.
Proof. {tactic}. Qed.

Theorem pef_refuted : exists sigma mu, {_model(result.model)} sigma /\\ {allowed} mu /\\ 1 < pef_sum F beta mu sigma.
Proof.
  exists witness, ({vertices[result.model.settings.index(result.witness.settings)]}).
  split; [in_model | split; [in_settings | generalize powers; numbers; lra]].
Qed.
"""


def _table(pef: Pef, model: Model, valid: bool) -> str:
    result = verify(pef, model)
    definitions = f"{_settings(model)[0]}Definition F : table := {_function('xyab', flat(pef.table))}.\n"
    return definitions + (_validity(result) if valid else _counterexample(result))


def _inequality(name: str, statement: str, margin: LogSum) -> str:
    """A theorem that `interval` closes, at a precision that can see the margin."""
    if margin.sign() != 1:
        raise InputError(
            f"the inequality {name} is an exact tie, which intervals cannot prove in Coq; export the PEF alone"
        )
    places = 24
    while margin.enclosure(places).lower <= 0:
        places *= 2
    return f"\nTheorem {name} : {statement}.\nProof. numbers. interval with (i_prec {4 * places + 160}). Qed.\n"


def _entropy(document: dict[str, Any], prefixes: list[str]) -> tuple[str, list[str]]:
    claim, terms, powers = document["claim"], [], []
    for segment, prefix in zip(segments_of(claim), prefixes, strict=True):
        for cell, count, factor in zip(joint(2, 4), flat(segment["counts"]), flat(segment["pef"]), strict=True):
            if count:
                terms.append(f"{count} * log2 ({prefix}F {' '.join(_BOOLEANS[bit] for bit in cell)})")
                powers.append((count, Fraction(factor)))
    product = LogSum.of_product(powers)
    if product is None:
        return "", []
    beta, epsilon = Fraction(claim["beta"]), Fraction(claim["epsilon"])
    product += LogSum.log2(epsilon)
    text = (
        "\nDefinition log2_T :=\n  " + " +\n  ".join(terms or ["0"]) + f".\nDefinition epsilon := {_real(epsilon)}.\n"
    )
    if claim.get("target_bits") is None:
        # An entropy certificate's own bound may be exact, so the theorem states one a little below it.
        audit = document["kind"] == "audit"
        bits = (
            Fraction(claim["threshold_bits"])
            if audit
            else -Fraction(document["proof"]["log2_estimate"]["upper"]) - Fraction(1, 10**12)
        )
        text += (
            "(* The probability estimate U = (epsilon * T)^(-1/beta) is below 2^(-bits). "
            f"*)\nDefinition bits := {_real(bits)}.\n"
        )
        return text + _inequality("estimate", "beta * bits < log2_T + log2 epsilon", product - beta * bits), [
            "estimate"
        ]
    bits, kappa, most = Fraction(claim["target_bits"]), Fraction(claim["kappa"]), claim["max_trials"]
    text += (
        f"Definition kappa := {_real(kappa)}.\nDefinition bits := {_real(bits)}.\nDefinition max_trials := {most}.\n"
    )
    text += _inequality(
        "success",
        "beta * bits <= log2_T + log2 epsilon + (1 + beta) * log2 kappa",
        product + LogSum.of([(1 + beta, kappa)]) - beta * bits,
    )
    text += _inequality(
        "side_condition",
        "bits - (1 + 1 / beta) * log2 kappa <= 2 * max_trials",
        LogSum.of([(1 + 1 / beta, kappa)]) + 2 * most - bits,
    )
    return text, ["success", "side_condition"]


def certificate_source(document: dict[str, Any]) -> tuple[str, str, list[str]]:
    """Certificate.v, Statement.v, and the names of the theorems, for an accepted certificate about a CHSH model."""
    claim, valid = document["claim"], document["kind"] != "refutation"
    tables = [table_of(segment) for segment in segments_of(claim)]
    text = f"(* {MARK} the numbers and theorems of one certificate. Definitions.v defines the words. *)\n"
    text += f"From Pefcert Require Import Tactics.\n\nDefinition beta := {_real(tables[0][0].beta)}.\n"
    prefixes = [f"Segment{number}." for number in range(1, len(tables) + 1)] if len(tables) > 1 else [""]
    theorems = ["pef_valid" if valid else "pef_refuted"]
    for (pef, model), prefix in zip(tables, prefixes, strict=True):
        body = _table(pef, model, valid)
        text += f"\nModule {prefix}\n{indent(body, '  ')}End {prefix}\n" if prefix else body
    if len(tables) > 1:
        conjunction = "".join(f"(conj {prefix}pef_valid " for prefix in prefixes[:-1]) + f"{prefixes[-1]}pef_valid"
        text += f"\nDefinition pef_valid := {conjunction}{')' * (len(tables) - 1)}.\n"
    if "epsilon" in claim:
        more, names = _entropy(document, prefixes)
        text, theorems = text + more, theorems + names
    statement = [
        f"(* {MARK} print the axioms that each theorem rests on, and then the theorems. *)",
        "From Pefcert Require Import Definitions Certificate.",
        *(f"{command} {name}." for command in ("Print Assumptions", "Check") for name in theorems),
    ]
    return text, "\n".join(statement) + "\n", theorems
