"""What a test of the data has found, and what that means for the bits."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from exact.errors import argument

Weight: TypeAlias = Literal["warning", "doubt", "sorted", "contradiction"]
"""A contradiction refutes the assumptions. Sorted trials keep their counts, and so spoil only the bits.

A warning stops nothing.
"""


@dataclass(frozen=True)
class Finding:
    weight: Weight
    words: str

    def refusal(self, wanted: str = "bits") -> str:
        """Why this finding gives no bits."""
        if self.weight != "doubt":
            return self.words
        return f"the data are in doubt: {self.words}. {argument('despite_doubts')} gives {wanted} all the same"


def found(weight: Weight, *words: str | None) -> list[Finding]:
    """A finding for each test that had something to say."""
    return [Finding(weight, text) for text in words if text]


def words_of(findings: Iterable[Finding], *weights: Weight) -> tuple[str, ...]:
    return tuple(finding.words for finding in findings if finding.weight in weights)


def obstacle(findings: Iterable[Finding], despite_doubts: bool) -> Finding | None:
    """The gravest finding that stands in the way of bits."""
    passing = ("warning", "doubt") if despite_doubts else ("warning",)
    standing = [finding for finding in findings if finding.weight not in passing]
    return min(standing, key=lambda finding: finding.weight == "doubt", default=None)
