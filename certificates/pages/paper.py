"""The figures and checkable numbers of the paper by Zhang, Knill and Bierhorst."""

import io
import os
from dataclasses import dataclass
from fractions import Fraction
from importlib.resources import as_file, files
from typing import TYPE_CHECKING, Any

import numpy as np

from certificates.files.output import make_folder, write_atomically
from certificates.files.streams import Path
from certificates.readers.data import load_data
from exact.errors import MissingExtraError
from exact.models.model import Model
from exact.models.recorded import weighted
from exact.models.tables import Table, flat
from exact.numbers.enclosure import Enclosure
from exact.proofs.entropy import certify
from exact.proofs.goals import Goal
from exact.proofs.protocols import quotient
from exact.search.design import design
from exact.search.families import family
from exact.search.planning import OutputPlan, Plan
from exact.search.rates import Rates, finite_data_rates, rates

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Comparison:
    name: str
    paper: str
    ours: Enclosure | None


def _near_pr_box(chsh: Fraction) -> Rates:
    win, lose = 4 + chsh, 4 - chsh
    return rates([[win, lose, lose, win]] * 3 + [[lose, win, win, lose]], Model.ns(), kappa=1, beta="1e-6")


def paper_numbers() -> list[Comparison]:
    weak, strong = (rates(family(name), Model.ns(), kappa=1) for name in ("werner:chsh=2.008", "werner:1"))
    faint = _near_pr_box(Fraction("2.000001"))
    return [
        Comparison("f_PM, Werner state, CHSH 2.008", "3.89", weak.improvement_pm),
        Comparison("f_PM, Werner state, CHSH 2*sqrt2", "4.36", strong.improvement_pm),
        Comparison("f_EAT, Werner state, CHSH 2.008", "84.97", weak.improvement_eat),
        Comparison("f_EAT, Werner state, CHSH 2*sqrt2", "86.35", strong.improvement_eat),
        Comparison("threshold power of ns", "0.4151", weak.threshold_power),
        Comparison(
            "g0 / min-entropy, CHSH 2.000001",
            "1.386",
            quotient(faint.g0, faint.min_entropy) if faint.g0 and faint.min_entropy else None,
        ),
        Comparison("g0 = (I-2)/2, CHSH 2.4", "0.2", _near_pr_box(Fraction("2.4")).g0),
        *_experiment("atoms", "0.02", "5.629e6", "7.354e4"),
        *_experiment("photons", "0.01", "2.887e11", "4.668e7"),
        _ions("0.01", "9 x 42"),
        _ions("1e-6", "80"),
    ]


EXPERIMENT_NOTES = (
    "The trials are for 512 bits at an error of 2^-64, under tsirelson. A model wrote the atoms' and the photons' "
    "tables from memory, as the paper does not print them. What supports them is that they give the paper's numbers. "
    "That the authors used the powers 0.02 and 0.01 is our inference.",
    "The ions are not the same test. The paper scored the trials themselves, with tables that must not have seen "
    "them. Only the counts are printed, so our table is fitted to those very counts, and proves nothing.",
)


def _counts(name: str) -> Table[Any]:
    with as_file(files(__package__).joinpath(f"{name}.csv")) as path:
        data = load_data(path)
    return weighted(data.table, Model.tsirelson()) if data.kind == "behaviour" else data.table


def _trials(plan: Plan | OutputPlan | None) -> Enclosure | None:
    return Enclosure(Fraction(plan.trials_needed), Fraction(plan.trials_needed)) if plan else None


def _experiment(name: str, power: str, by_accumulation: str, by_estimation: str) -> list[Comparison]:
    data, model = _counts(f"recalled-{name}"), Model.tsirelson()
    at_power, at_best = (design(data, model, beta=beta, bits=512, epsilon="2^-64").plan for beta in (power, None))
    accumulated = rates(data, model, bits=512, epsilon="2^-64").trials_eat
    uniform = design(data, Model.quantum(), output_bits=512).output_plan
    return [
        Comparison(f"{name}, trials by EAT", by_accumulation, accumulated),
        Comparison(f"{name}, trials at power {power}", by_estimation, _trials(at_power)),
        Comparison(f"{name}, trials at the best power", "", _trials(at_best)),
        Comparison(f"{name}, by generate, quantum", "", _trials(uniform)),
    ]


def _ions(epsilon: str, printed: str) -> Comparison:
    counts, model = _counts("ions-counts"), Model.tsirelson()
    table = design(counts, model, trials=sum(flat(counts)), epsilon=epsilon, kappa=1).pef
    score = certify(table, model, counts, epsilon=epsilon, kappa=1).score
    return Comparison(f"ions, bits at epsilon = {epsilon}", printed, score)


def _families() -> dict[str, list[Rates]]:
    values = [*(2 + np.geomspace(0.008, 0.1, 8, endpoint=False)), *np.linspace(2.1, 2.8284, 16)]
    members = {
        "unbalanced Bell state": [f"unbalanced:chsh={value:.4f}" for value in values],
        "Werner state": [f"werner:chsh={value:.4f}" for value in values],
        "lossy detectors": [f"lossy:{value:.4f}" for value in (0.725, 0.735, *np.linspace(0.75, 1, 16))],
    }
    goal = Goal(Fraction(1, 10**6), Fraction(1), None)
    return {name: [finite_data_rates(Model.ns(), family(m), goal) for m in group] for name, group in members.items()}


def _curve(points: list[Rates], name: str) -> tuple[list[float], list[float]]:
    xs, ys = ([float(getattr(point, field).lower) for point in points] for field in ("chsh", name))
    return xs, ys


def _draw(axes: "list[Axes]") -> list[str]:
    """Fill each of three axes, and give the names of their files."""
    for colour, (name, points) in enumerate(_families().items()):
        axes[0].semilogy(*_curve(points, "certificate_rate"), f"C{colour}", label=name)
        axes[1].semilogy(*_curve(points, "improvement_eat"), f"C{colour}", label=f"{name}, EAT")
        axes[1].semilogy(*_curve(points, "improvement_pm"), f"C{colour}--", label=f"{name}, PM")
    axes[0].set(title="Maximum certificate rate", ylabel="bits a trial")
    axes[1].set(
        title="Improvement over other protocols (ε = 1e-6, κ = 1)", ylabel="ratio of trials needed", ylim=(2, 3e4)
    )
    points = [_near_pr_box(2 + Fraction(step, 8)) for step in range(17)]
    axes[2].plot(*_curve(points, "g0"), label="worst-case conditional entropy g0")
    axes[2].plot(*_curve(points, "gain"), "C0o", label="proved gain of a PEF at β = 1e-6")
    axes[2].plot(*_curve(points, "min_entropy"), "C1--", label="single-trial min-entropy")
    axes[2].set(title="Asymptotic rates, non-signalling model", ylabel="bits a trial")
    return ["certificate-rate.png", "improvement.png", "asymptotic-rate.png"]


def draw_figures(folder: Path) -> list[str]:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise MissingExtraError(
            'the figures need matplotlib; run in the pefcert checkout: pip install ".[plot]"'
        ) from None
    make_folder(folder)
    figures = [Figure(figsize=(6.4, 4.2), layout="constrained") for _ in range(3)]
    axes, paths = [figure.subplots() for figure in figures], []
    for name, figure, axis in zip(_draw(axes), figures, axes, strict=True):
        axis.set_xlabel("CHSH value")
        axis.grid(alpha=0.3)
        axis.legend(fontsize=8, ncols=2 if name == "improvement.png" else 1)
        figure.savefig(picture := io.BytesIO(), format="png", dpi=100, metadata={"Software": None})
        paths.append(os.path.join(folder, name))
        write_atomically(paths[-1], [picture.getvalue()])
    return paths
