"""The names that labs give to variables, axes and parties. Variable i is a setting, and variable P + i an outcome."""

import re
from dataclasses import dataclass
from functools import cache

from exact.models.shape import Shape, trial_names

COUNT_NAMES = ("count", "counts", "frequency", "freq", "occurrences", "coincidences")
_AXIS_WORDS = (
    ("setting", "settings", "input", "inputs", "basis", "bases", "choice", "choices"),
    ("outcome", "outcomes", "output", "outputs", "result", "results"),
)
_PARTY_NAMES = ("alice", "bob", "charlie")
_IGNORED_WORDS = {"f", "p", "n", "c", "z", "pef", "count", "counts", "pair", "pairs", "joint", "measurement", "prob"}


@dataclass(frozen=True)
class Naming:
    """What a label or a title says: the party at each place, the variables by their letters, and a group in words."""

    parties: tuple[int, ...] | None = None
    variables: tuple[int, ...] | None = None
    word: int | None = None

    def __or__(self, other: "Naming") -> "Naming":
        word = other.word if self.word is None else self.word
        return Naming(self.parties or other.parties, self.variables or other.variables, word)


def plain_name(cell: str) -> str:
    return re.sub(r"\(.*\)|'s\b|[\s_.-]", "", cell.lower())


@cache
def _spellings(shape: Shape) -> dict[str, int]:
    names = {name: variable for variable, name in enumerate(trial_names(shape))}
    for group, words in enumerate((("s", "setting", "input", "basis"), ("o", "outcome", "output", "result"))):
        for party, owners in enumerate(zip("abc"[: shape.parties], _PARTY_NAMES, strict=False)):
            spelt = [name for word in words for owner in owners for name in (word + owner, owner + word)]
            names |= dict.fromkeys(spelt, group * shape.parties + party)
        if shape.parties == 1:
            names |= dict.fromkeys((*words[1:3], "c" if group else "z"), group)
    return names


def variable_of(cell: str, shape: Shape) -> int | None:
    """The variable that a column's name stands for, such as x, SA or "Bob outcome"."""
    return _spellings(shape).get(plain_name(cell))


def worded_group(text: str) -> int | None:
    """0 if the text has a word for settings and none for outcomes, and 1 for the reverse."""
    words = set(re.findall("[a-z]+", text.lower()))
    groups = [group for group, known in enumerate(_AXIS_WORDS) if words.intersection(known)]
    return groups[0] if len(groups) == 1 else None


def _variables(words: list[str], shape: Shape) -> tuple[int, ...] | None:
    """One variable for each party's place, from whole names like SA or from letters like xy."""
    for names in (words, list("".join(words))):
        found = tuple(variable for name in names if (variable := _spellings(shape).get(name)) is not None)
        if len(set(found)) == len(found) == len(names) == shape.parties:
            return found
    return None


def naming_of(text: str, shape: Shape) -> Naming | None:
    """What the words before any | say, or None if the text has words that name nothing."""
    words = re.findall("[a-z]+", text.lower().partition("|")[0])
    group = worded_group(" ".join(words))
    words = [word for word in words if word not in _AXIS_WORDS[0] + _AXIS_WORDS[1]]
    telling = [word for word in words if word not in _IGNORED_WORDS]
    if sorted(telling) == list(_PARTY_NAMES[: shape.parties]):
        return Naming(tuple(map(_PARTY_NAMES.index, telling)), None, group)
    # c and z are fillers for two parties, and variables for three.
    variables = _variables(telling, shape) or _variables([w for w in words if w in (*telling, "c", "z")], shape)
    if variables is None:
        return None if telling else Naming(word=group)
    parties = tuple(variable % shape.parties for variable in variables)
    # In "setting A, setting B" the letters are the parties.
    return Naming(parties, variables if group is None else None, group)
