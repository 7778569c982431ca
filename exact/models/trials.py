"""Trials as arrays of cell numbers, each the position of the trial's result in the flattened table."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from exact.errors import InputError
from exact.models.shape import Shape, trial_names

Cells: TypeAlias = NDArray[np.uint16]


def radices(shape: Shape) -> list[int]:
    """How many values each column of a trial can take: the settings, then the outcomes."""
    return [shape.settings] * shape.parties + [shape.outcomes] * shape.parties


def to_cell_numbers(trials: ArrayLike, shape: Shape, first: int = 1) -> Cells:
    """Rows of settings and then outcomes, all counted from 0. `first` is the number of the first row in a message."""
    names = trial_names(shape)
    try:
        rows = np.asarray(trials)
    except ValueError:
        rows = np.asarray(None)
    if rows.size == 0:
        return np.zeros(0, np.uint16)
    if rows.ndim != 2 or rows.shape[1] != len(names) or rows.dtype.kind not in "biuf" or np.ma.is_masked(trials):
        raise InputError(f"trials must be rows of {len(names)} whole numbers: {', '.join(names)}")
    if [str(column).lower() for column in getattr(trials, "columns", names)] != names:
        raise InputError(f"the columns of the data frame must be {', '.join(names)}, in this order")
    good = np.stack([np.isin(rows[:, i], range(radix)) for i, radix in enumerate(radices(shape))], axis=1)
    if not good.all():
        row, column = np.argwhere(~good)[0]
        raise InputError(
            f"trial {first + row}: {names[column]} is {rows[row, column]}, "
            f"and must be from 0 to {radices(shape)[column] - 1}"
        )
    return np.asarray(np.ravel_multi_index(tuple(rows.T.astype(np.intp)), radices(shape)), np.uint16)


def tally(cells: Cells, shape: Shape) -> list[int]:
    """The number of trials in each cell."""
    if shape.cells <= 16 and len(cells) > 1 << 13:
        # Counting two trials at a time makes half the increments.
        small = cells.astype(np.uint8)
        pairs = np.bincount(small[: len(small) // 2 * 2].view(np.uint16), minlength=16 * 256).reshape(16, 256)[:, :16]
        counts = pairs.sum(axis=0) + pairs.sum(axis=1)
        counts[small[-1]] += len(small) % 2
        return list(counts[: shape.cells].tolist())
    return list(np.bincount(cells, minlength=shape.cells).tolist())
