"""`python -m benchmarks.yields` draws docs/images/yield.png: the planned bits a trial against the source's bias."""

from matplotlib.figure import Figure

from benchmarks.amplifying import BITS, FAMILY
from exact import Model, design, family
from tests.support.reference import PHOTON_COUNTS, ROOT

SOURCES = {
    "a CHSH value of 2.27": (
        family(FAMILY),
        ("0", "0.0025", "0.005", "0.0075", "0.01", "0.015", "0.02", "0.025", "0.03", "0.035"),
    ),
    "NIST's photons": (PHOTON_COUNTS, ("0", "0.002", "0.004", "0.007", "0.01", "0.013", "0.016", "0.02")),
}


def planned_yield(data: object, bias: str) -> float:
    plan = design(data, Model.quantum(source_bias=bias), output_bits=BITS).output_plan
    return plan.bits / plan.trials_needed if plan else 0


if __name__ == "__main__":
    figure = Figure(figsize=(8, 3), layout="constrained")
    for axes, (title, (data, biases)) in zip(figure.subplots(1, 2), SOURCES.items(), strict=True):
        axes.plot(list(map(float, biases)), [planned_yield(data, bias) for bias in biases], "o-", clip_on=False)
        axes.set(title=title, xlabel="source bias", ylabel="uniform bits a trial", xlim=0, ylim=0)
        axes.locator_params(nbins=5)
        axes.grid(alpha=0.3)
    figure.savefig(ROOT / "docs" / "images" / "yield.png", dpi=100)
