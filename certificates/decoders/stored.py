"""Arrays that stay where they are until their rows are sliced, and the labels that a file stores beside them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certificates.decoders.foreign import RECIPE, Unreadable
from certificates.decoders.frames import Frame, spelt, vector_frame
from exact.errors import quoted

MOST_LABELS = 1024
_OF_ROWS = re.compile("row|index", re.IGNORECASE)
_OF_COLUMNS = re.compile("col|field|head", re.IGNORECASE)
_NO_LABELS = re.compile("unit|comment|descr|note|author|title|history|credit|dtype", re.IGNORECASE)


@dataclass(frozen=True)
class Stored:
    """`read` gives a range of rows. `unread_labels` says where the file keeps labels that could not be applied."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[int, int], Any]
    unread_labels: str | None = None

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        start, stop, _ = rows.indices(len(self))
        values = np.asarray(self.read(start, stop))
        if values.size != (stop - start) * prod(self.shape[1:]):
            raise Unreadable(f"a column holds more than a symbol a row; {RECIPE}")
        return values.reshape(stop - start, *self.shape[1:])

    @staticmethod
    def loaded(shape: tuple[int, ...], dtype: np.dtype[Any], load: Callable[[], Any]) -> "Stored":
        """Of an array that is read whole, at its first use. A single row or column is a vector."""
        shape, whole = (prod(shape),) if prod(shape) == max(shape) else shape, lru_cache(1)(load)
        return Stored(shape, dtype, lambda start, stop: whole().reshape(shape)[start:stop])

    @staticmethod
    def refused(length: int, reason: str) -> "Stored":
        """A column that stops only the command that uses it."""

        def read(start: int, stop: int) -> Any:
            raise Unreadable(reason)

        return Stored((length,), np.dtype(object), read)

    def columns(self) -> list["Stored"]:
        """Of a matrix. They share each read."""
        shared = lru_cache(1)(lambda start, stop: self[start:stop])

        def column(i: int) -> Stored:
            return Stored(self.shape[:1], self.dtype, lambda start, stop: shared(start, stop)[:, i])

        return [column(i) for i in range(self.shape[1])]


def texts_of(value: Any) -> list[str]:
    """The entries of a short list of text, or of one text such as "x,a,y,b". Anything else has none."""
    entries = np.asarray(value, object).ravel()[: MOST_LABELS + 1].tolist()
    if not all(isinstance(entry, str | bytes) for entry in entries):
        return []
    texts = [spelt(entry).strip() for entry in entries]
    if len(texts) == 1:
        return re.findall(r"""[^\s,;'"\[\]]+""", texts[0]) if re.search("[,;]", texts[0]) else texts[0].split()
    return texts


def _axis(name: str, count: int, shape: tuple[int, ...]) -> int | None:
    """The one axis of a matrix that so many labels, kept under that name, can be for."""
    fitting = [axis for axis, size in enumerate(shape) if size == count]
    named = [axis for axis, words in enumerate((_OF_ROWS, _OF_COLUMNS)) if words.search(name)]
    axes = [axis for axis in fitting if axis in named or not named] if len(fitting) > 1 else fitting
    return axes[0] if len(shape) == 2 and len(axes) == 1 else None


def labelled(array: Stored, texts: Mapping[str, Sequence[str]]) -> Stored | Frame:
    """The array under the `texts` that have a distinct entry for each of its rows or columns, if there are any."""
    labels: dict[int, Sequence[str]] = {}
    for name, own in texts.items() if len(array.shape) > 1 else ():
        names_axes = len(own) == len(array.shape) and re.search("dim|ax[ie]s|order", name, re.IGNORECASE)
        if len(set(own)) < len(own) or _NO_LABELS.search(name) or not (len(own) in array.shape or names_axes):
            continue
        axis = None if names_axes else _axis(name, len(own), array.shape)
        if axis is None or labels.setdefault(axis, own) != own:
            array = replace(array, unread_labels=quoted(name))
    is_symbolic = array.dtype.hasobject and len(array.shape) == 2
    if array.unread_labels or not (labels or is_symbolic):
        return array
    if array.shape[1] > MOST_LABELS:
        return Stored.refused(
            len(array), f"a labelled array of shape {array.shape} is no table, and no trials; {RECIPE}"
        )
    columns: list[tuple[str, Any]] = list(zip(labels.get(1, [""] * array.shape[1]), array.columns(), strict=True))
    if 0 not in labels:
        return vector_frame(columns)
    return replace(vector_frame([*columns, ("", np.array(labels[0]))]), index=(len(columns),))
