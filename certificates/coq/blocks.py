"""The theorems about a receipt: that its rule gives uniform bits, and that its blocks' counts keep the rule."""

from fractions import Fraction
from textwrap import indent
from typing import Any

from certificates.coq.runs import Development, precision
from certificates.coq.tables import table_numbers, table_source
from certificates.coq.terms import function, real
from certificates.records.receipts import Entry, Receipt, receipt_of
from exact.models.settings import source_bias_of
from exact.models.shape import bits_of_a_trial
from exact.models.tables import flat
from exact.numbers.logarithms import LogSum
from exact.proofs.pef import Pef

_HYPOTHESES = (
    "the polynomial's chance of a collision, which is the hypothesis polynomial_rarely_collides",
    "that the sizes of pefcert's receipts add up as keeps_the_rule asks, and that the errors of several blocks add",
    "that the experiment meets the hypotheses, for which the settings must be drawn afresh for each trial, no trial "
    "dropped and the seed uniform, and that the counts are those of its data",
)
_WEAK_SEED = "the theorem about bits, which Coq has for a uniform seed alone, while this seed came from a weak source"
_SOUND = """forall r n b polynomial,
  obeys r (until (goes_on b) table_and_model) -> keeps_the_rule n b table_and_model beta error ->
  polynomial_rarely_collides polynomial b -> distance_from_ideal r n b (hashing polynomial) <= error"""


def _margins(receipt: Receipt, entry: Entry) -> list[LogSum]:
    """By how much the block's score, and its field if it has one, exceed what the rule asks."""
    price, beta = receipt.price(entry), entry.pef.beta
    product = LogSum.of(cell for cell in zip(flat(entry.counts), flat(entry.pef.table), strict=True) if cell[0])
    fields = [price.cost * -1 + (price.field - 2 / beta - 64)] if price.field else []
    return [product * (1 / beta) - price.cost, *fields]


def _terms(receipt: Receipt, entry: Entry) -> str:
    price, input_bits = receipt.price(entry), entry.trials * bits_of_a_trial(receipt.model.shape)
    field = f"(Some {price.field}%Z)" if price.field else "None"
    return (
        f"{{| input_bits := Z.to_nat {input_bits}; output_bits := Z.to_nat {entry.bits}; leak := {price.leak}; "
        f"field := option_map Z.to_nat {field} |}}"
    )


def _add_blocks(found: Development, receipt: Receipt, blocks: dict[int, Entry]) -> None:
    margins = {number: _margins(receipt, entry) for number, entry in blocks.items()}
    tied = [number for number, own in margins.items() if any(margin.sign() != 1 for margin in own)]
    found.not_proved += [f"block {number} is an exact tie, which intervals cannot prove in Coq" for number in tied]
    numbers = [number for number in blocks if number not in tied]
    if not numbers:
        return
    counts = (f"(* block {n} *) {function('xyab', list(map(Fraction, flat(blocks[n].counts))))}" for n in numbers)
    found.text += "\n"
    found.define("counts : list table", "[\n  " + ";\n  ".join(counts) + "]")
    found.number("block_terms", "[\n  " + ";\n  ".join(_terms(receipt, blocks[n]) for n in numbers) + "]")
    bits = max(precision(margin) for number in numbers for margin in margins[number])
    found.prove(
        "counts_allow_bits",
        "Forall2 (counts_allow table_and_model beta error) counts block_terms",
        f"repeat (apply Forall2_cons || apply Forall2_nil); allows ltac:(interval with (i_prec {bits}))",
    )


def _one_table(receipt: Receipt, pef: Pef, blocks: dict[int, Entry]) -> Development:
    found = Development(theorems=["pef_valid"], numbers=table_numbers(receipt.model, ""))
    found.number("beta", real(pef.beta))
    found.text += table_source(pef, receipt.model, valid=True)
    if source_bias_of(receipt.model.settings):
        return found
    found.text += "\n"
    found.number("error", real(receipt.error))
    found.prove(
        "bits_sound",
        _SOUND,
        "intros r n b polynomial. apply generator_sound; [numbers; lra .. | exact stage_is_pef]",
    )
    _add_blocks(found, receipt, blocks)
    return found


def receipt_source(document: dict[str, Any], header: str) -> Development:
    """Certificate.v for an accepted receipt. Each table that gave bits has a module, if there are several."""
    receipt, tables = receipt_of(document), dict[Pef, dict[int, Entry]]()
    for number, entry in enumerate(receipt.entries, 1):
        if entry.bits:
            tables.setdefault(entry.pef, {})[number] = entry
    parts = [_one_table(receipt, pef, blocks) for pef, blocks in (tables or {receipt.entries[0].pef: {}}).items()]
    found = Development(header, not_proved=[_WEAK_SEED] if source_bias_of(receipt.model.settings) else [*_HYPOTHESES])
    for number, part in enumerate(parts, 1):
        prefix = f"Table{number}." if len(parts) > 1 else ""
        found.text += f"Module {prefix}\n{indent(part.text, '  ')}End {prefix}\n\n" if prefix else part.text
        found.theorems += [prefix + name for name in part.theorems]
        found.numbers += [prefix + name for name in part.numbers]
        found.not_proved += part.not_proved
    return found
