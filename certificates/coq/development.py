"""The text of Certificate.v as it grows."""

from dataclasses import dataclass, field
from textwrap import indent


@dataclass
class Development:
    """The text, with the names of its theorems, what they leave out, and the names of their numbers.

    The items of `not_proved` are joined by semicolons for the user, so none may hold one.
    """

    text: str = ""
    theorems: list[str] = field(default_factory=list)
    not_proved: list[str] = field(default_factory=list)
    numbers: list[str] = field(default_factory=list)

    def number(self, name: str, term: str) -> None:
        """A definition that `make` prints."""
        self.define(name, term)
        self.numbers.append(name.partition(" ")[0])

    def define(self, name: str, term: str) -> None:
        self.text += f"Definition {name} := {term}.\n"

    def prove(self, name: str, statement: str, proof: str) -> None:
        self.text += f"\nTheorem {name} : {statement}.\nProof. {proof}. Qed.\n"
        self.theorems.append(name)

    def include(self, part: "Development", prefix: str = "") -> None:
        """With a prefix such as "Table2.", the part goes into a module of that name."""
        self.text += f"\nModule {prefix}\n{indent(part.text, '  ')}End {prefix}\n" if prefix else part.text
        self.theorems += [prefix + name for name in part.theorems]
        self.numbers += [prefix + name for name in part.numbers]
        self.not_proved += part.not_proved


def module_prefixes(name: str, parts: int) -> list[str]:
    """The prefix of each part's names. One part needs no module."""
    return [f"{name}{number}." for number in range(1, parts + 1)] if parts > 1 else [""]


def conjunction(theorems: list[str]) -> str:
    """A proof of all the theorems together."""
    return "".join(f"(conj {name} " for name in theorems[:-1]) + theorems[-1] + ")" * (len(theorems) - 1)
