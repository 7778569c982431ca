from fractions import Fraction

from hypothesis import strategies as st

from exact import Model, Pef, QSqrt2

NAMES = ["local", "ns", "tsirelson", "tsirelson-one:0", "tsirelson-one:5"]
rationals = st.fractions(-10, 10, max_denominator=1000)
surds = st.builds(QSqrt2, rationals, rationals)
betas = st.sampled_from(["1e-7", "0.001", "0.014989141965498868", "0.1", "1/3", "1/2", "1", "7"]).map(Fraction)
biases = st.sampled_from(["0", "0.001", "1/7"]).map(Fraction)
entries = st.integers(0, 1500).map(lambda n: Fraction(n, 1000))
tables = st.lists(st.lists(entries, min_size=4, max_size=4), min_size=4, max_size=4).filter(lambda t: any(map(any, t)))


@st.composite
def bell_tables(draw):
    """Tables that reward a CHSH violation, so that the worst vertex is often not deterministic."""
    reward, noise = draw(st.integers(0, 300)), draw(st.lists(st.integers(0, 5), min_size=16, max_size=16))
    wins = [(a ^ b) == (z == 3) for z in range(4) for a in (0, 1) for b in (0, 1)]
    cells = [Fraction(1000 + n + (reward if win else -3 * reward), 1000) for win, n in zip(wins, noise, strict=True)]
    return [cells[i : i + 4] for i in range(0, 16, 4)]


pefs = st.builds(Pef, tables | bell_tables(), betas)
models = st.builds(lambda name, bias: Model.named(name, bias=bias), st.sampled_from(NAMES), biases)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | rationals.map(str),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=6), inner, max_size=4),
    max_leaves=12,
)
