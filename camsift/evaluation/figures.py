"""The paper's figures, from the user's data."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import norm

from camsift.evaluation.measure import SCREENS, Measurements, Trial
from camsift.evaluation.summary import Summary, by_hypothesis
from camsift.output.text import printable
from prnu_core.numerics.arrays import Vector
from prnu_core.screening.paper.detectors import improved_statistic, karlin_rubin
from prnu_core.screening.paper.models import GeneralisedGaussian

_OWN, _FOREIGN = "#c0392b", "#2471a3"
_OWN_LABEL, _FOREIGN_LABEL = "own photos (H1)", "foreign photos (H0)"
_MOST_TRACKS = 40


def draw_figures(measurements: Measurements, summary: Summary, folder: Path) -> None:
    own, foreign = by_hypothesis(measurements.trials)
    paper = summary.method.paper
    null = summary.null_fit or GeneralisedGaussian(paper.null_scale, paper.null_shape)
    figures = {
        "training": _training(measurements),
        "histograms": _histograms(own, foreign, null),
        "tracks": _tracks(own, foreign),
        "variance-estimators": _variances(own, foreign),
        "roc": _roc(own, foreign, null),
    }
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png", dpi=110)


def _figure(title: str, panels: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(2 + 4.4 * panels, 4.6), layout="constrained")
    figure.suptitle(title)
    axes = [figure.add_subplot(1, panels, index + 1) for index in range(panels)]
    for each in axes:
        each.grid(alpha=0.25)
    return figure, axes


def _legend(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small")


def _samples(trials: list[Trial]) -> Vector:
    return np.concatenate([np.empty(0), *(trial.normalised for trial in trials)])


def _training(measurements: Measurements) -> Figure:
    figure, (means, variances) = _figure("What training learned, one line for each split", 2)
    for index, (camera, trainings) in enumerate(measurements.trainings.items()):
        for split, training in enumerate(trainings):
            label = None if split else printable(camera).replace("$", r"\$")
            means.plot(training.v, training.means, ".-", color=f"C{index % 10}", label=label)
            variances.plot(training.v, training.variances, ".-", color=f"C{index % 10}")
    means.set(xlabel="v", ylabel="μ(v)")
    variances.set(xlabel="v", ylabel="σ²(v)")
    _legend(means)
    return figure


def _histograms(own: list[Trial], foreign: list[Trial], null: GeneralisedGaussian) -> Figure:
    figure, (axes,) = _figure("The statistic u′ on subsets of 1,024 pixels", 1)
    everything = _samples(own + foreign)
    edges = np.linspace(everything.min(), everything.max(), 60)
    if (values := _samples(foreign)).size:
        axes.hist(
            values, edges.tolist(), density=True, color=_FOREIGN, alpha=0.35, label=_FOREIGN_LABEL
        )
        label = f"generalised Gaussian, α = {null.scale:.2f}, c = {null.shape:.2f}"
        axes.plot(edges, np.exp(null.log_density(edges)), color=_FOREIGN, label=label)
    if (values := _samples(own)).size:
        axes.hist(values, edges.tolist(), density=True, color=_OWN, alpha=0.35, label=_OWN_LABEL)
        label = f"Gaussian, μ = {values.mean():.2f}, σ² = {values.var():.2f}"
        axes.plot(edges, norm.pdf(edges, values.mean(), values.std()), color=_OWN, label=label)
    axes.set(xlabel="u′", ylabel="density", yscale="log", ylim=(1e-4, 20))
    _legend(axes)
    return figure


def _tracks(own: list[Trial], foreign: list[Trial]) -> Figure:
    figure, panels = _figure("SPRT tracks between the thresholds A and B", len(SCREENS))
    for axes, kind in zip(panels, SCREENS, strict=True):
        for trials, colour, label in ((foreign, _FOREIGN, _FOREIGN_LABEL), (own, _OWN, _OWN_LABEL)):
            for index, trial in enumerate(trials[:: 1 + len(trials) // _MOST_TRACKS]):
                track = [0, *trial.screens[kind].deciding.track]
                axes.plot(
                    track, color=colour, alpha=0.5, linewidth=1, label=None if index else label
                )
        thresholds = (own + foreign)[0].screens[kind].deciding.thresholds
        for level in (thresholds.log_a, thresholds.log_b):
            axes.axhline(level, color="black", linestyle="--", linewidth=1)
        axes.set(
            title=kind,
            xlabel="subsets" if kind.is_paper else "bands of 32 rows",
            ylabel="log-likelihood ratio",
            ylim=(thresholds.log_b - 2, thresholds.log_a + 3),
        )
    _legend(panels[0])
    return figure


def _variances(own: list[Trial], foreign: list[Trial]) -> Figure:
    figure, (axes,) = _figure("The two variance estimators, on blocks of 32 × 32", 1)
    for trials, colour, label in ((foreign, _FOREIGN, _FOREIGN_LABEL), (own, _OWN, _OWN_LABEL)):
        if pairs := [pair for trial in trials for pair in trial.variances if min(pair) > 1e-3]:
            axes.loglog(*zip(*pairs, strict=True), ".", color=colour, alpha=0.5, label=label)
    axes.plot(axes.get_xlim(), axes.get_xlim(), color="black", linewidth=1, label="equal")
    axes.set(xlabel="all shifts, equation (12)", ylabel="fast, equation (23)")
    _legend(axes)
    return figure


def _roc(own: list[Trial], foreign: list[Trial], null: GeneralisedGaussian) -> Figure:
    figure, (subset, frame) = _figure("Receiver operating characteristics", 2)
    for axes, title in ((subset, "one subset of 1,024 pixels"), (frame, "the full test")):
        axes.set(title=title, xlabel="false positives", ylabel="detections")
        axes.plot((0, 1), (0, 1), color="grey", linestyle=":", label="chance")
    if own and foreign:
        h1, h0 = _samples(own), _samples(foreign)
        levels = np.linspace(0, 1, 101)
        rates = [
            [karlin_rubin(each, null, false_pass=p).mean() for p in levels] for each in (h0, h1)
        ]
        subset.plot(*rates, label="Karlin-Rubin, equation (13)")
        improved = [
            improved_statistic(each, null, mean=h1.mean(), variance=h1.var()) for each in (h1, h0)
        ]
        subset.plot(*_curve(*improved), "--", label="improved, equation (15)")
        scores = [np.array([trial.pce for trial in trials]) for trials in (own, foreign)]
        frame.plot(
            *_curve(*scores), color=_OWN, label=f"PCE: {len(own)} own, {len(foreign)} foreign"
        )
    _legend(subset)
    _legend(frame)
    return figure


def _curve(own: Vector, foreign: Vector) -> tuple[Vector, Vector]:
    ranked = np.argsort(-np.concatenate([own, foreign]), kind="stable") < own.size
    return np.cumsum([0, *~ranked]) / foreign.size, np.cumsum([0, *ranked]) / own.size
