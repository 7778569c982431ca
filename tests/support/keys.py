"""Made runs of key distribution, and small certificates about keys."""

from functools import cache

import numpy as np

from certificates import issue
from exact import KeyTable, key_length
from tests.support.quantum import chsh_table

REFERENCE = KeyTable(chsh_table("1.012783", "0.944092"), "0.0005", "1.0001826", test_share="13/256")
REFERENCE_COUNTS = [
    [7903, 1619, 1618, 7903],
    [7903, 1618, 1619, 7903],
    [7902, 1619, 1619, 7903],
    [1619, 7903, 7902, 1619],
]
LOOSE_FIELDS = {
    "model": "quantum",
    "beta": "0.01",
    "pef": chsh_table("1.04", "0.79"),
    "key": "1.0065",
    "test_share": "0.25",
}
"""A key table with much room, so that its cover is small."""
LOOSE = KeyTable(LOOSE_FIELDS["pef"], "0.01", LOOSE_FIELDS["key"], test_share="0.25")


def made_trials(count, share=0.25, chsh=2.8, qber=0.005, seed=0, left_out=0.0):
    """Rows x, y, a, b of a Werner state. About `left_out` of them have x = 1 and y = 2."""
    generator = np.random.default_rng(seed)
    x, y, a = generator.integers(0, 2, (3, count))
    is_key = generator.random(count) >= share
    b = a ^ np.where(is_key, generator.random(count) < qber, (x & y) ^ (generator.random(count) > 0.5 + chsh / 8))
    rows = np.stack([x * ~is_key, np.where(is_key, 2, y), a, b], axis=1)
    rows[generator.random(count) < left_out, :2] = 1, 2
    return rows.astype(np.uint8)


def counts_of(rows):
    """The counts of the tests, and the number of key trials."""
    tests = rows[rows[:, 1] < 2].astype(int)
    counts = np.bincount(tests @ [8, 4, 2, 1], minlength=16).reshape(4, 4).tolist()
    return counts, int(((rows[:, 0] == 0) & (rows[:, 1] == 2)).sum())


def write_trials(rows, path="run.csv"):
    np.savetxt(path, rows, "%d", ",", header="x,y,a,b", comments="")
    return path


@cache
def length():
    counts, key_trials = counts_of(made_trials(16_000))
    return key_length(LOOSE, counts, key_trials=key_trials, disclosed=3400, error="1e-10")


DOCUMENTS = {
    "table": lambda: issue(LOOSE.verify()),
    "table-of-ones": lambda: issue(
        KeyTable([[1] * 4] * 4, 1, 1, inputs=["0.1", "0.2", "0.3", "0.15", "0.25"]).verify()
    ),
    "refutation": lambda: issue(KeyTable(LOOSE.table, "0.01", "1.008", test_share="0.25").verify(tolerance="0.1")),
    "length": lambda: issue(length()),
}
