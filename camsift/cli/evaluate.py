"""`evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from camsift.cli import options as shared
from prnu_core.errors import SettingError
from prnu_core.method import Method
from prnu_core.paper.targets import PaperTargets


def evaluate(
    folder: Annotated[
        Path | None,
        typer.Argument(help="A subfolder for each camera; or references/, evidence/, truth.csv."),
    ] = None,
    references: Annotated[
        Path | None, typer.Option(help="In place of FOLDER: a subfolder for each camera.")
    ] = None,
    evidence: Annotated[Path | None, typer.Option(help="The photos to test.")] = None,
    truth: Annotated[
        Path | None, typer.Option(help="A CSV with the columns file and camera.")
    ] = None,
    splits: Annotated[int, typer.Option(help="How often to draw the references.", min=1)] = 5,
    seed: Annotated[int, typer.Option(help="Of the draws.")] = 0,
    reference_count: Annotated[
        int | None,
        typer.Option(
            help="References a draw. [default: all of references/, or half up to 50]", min=2
        ),
    ] = None,
    prior: Annotated[
        float, typer.Option(help="The share of true matches, for the cost.", min=0, max=1)
    ] = 0.01,
    figures: Annotated[Path | None, typer.Option(help="Draw the figures into this folder.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")] = False,
    threshold: shared.Threshold = Method.threshold,
    miss_chance: shared.MissChance = Method.miss_chance,
    false_pass: shared.FalsePass = Method.false_pass,
    paper_detection: shared.PaperDetection = PaperTargets.detection,
    paper_false_pass: shared.PaperFalsePass = PaperTargets.false_pass,
    paper_weak_share: shared.PaperWeakShare = PaperTargets.weak_share,
    paper_beta: shared.PaperBeta = PaperTargets.beta,
    paper_null_scale: shared.PaperNullScale = PaperTargets.null_scale,
    paper_null_shape: shared.PaperNullShape = PaperTargets.null_shape,
    paper_subset_size: shared.PaperSubsetSize = PaperTargets.subset_size,
) -> None:
    """Measure the error rates of each screen and of the full test on known cameras.

    \b
    Examples:
      camsift evaluate lab-cameras/ --figures figures/
      camsift evaluate --references refs/ --evidence photos/ --truth truth.csv --json
    """
    from camsift.evaluation.dataset import Dataset
    from camsift.evaluation.measure import measure
    from camsift.evaluation.summary import summarise
    from camsift.evaluation.tables import as_tables
    from infra.logs import configure_logging
    from infra.serial import to_json

    paper = PaperTargets(
        paper_detection,
        paper_false_pass,
        paper_weak_share,
        paper_beta,
        paper_null_scale,
        paper_null_shape,
        paper_subset_size,
    )
    method = Method(
        threshold=threshold, miss_chance=miss_chance, false_pass=false_pass, paper=paper
    )
    if folder and not (references or evidence or truth):
        dataset = Dataset.from_folder(folder)
    elif references and evidence and truth and not folder:
        dataset = Dataset.from_truth(references, evidence, truth)
    else:
        raise SettingError("give either FOLDER, or all of --references, --evidence and --truth")
    if figures:
        figures.mkdir(parents=True, exist_ok=True)
    drawn = dataset.splits(splits, seed=seed, reference_count=reference_count)
    configure_logging("info")
    measurements = measure(drawn, method)
    summary = summarise(measurements, method, prior=prior)
    print(to_json(summary) if as_json else as_tables(summary))
    if figures:
        from camsift.evaluation.figures import draw_figures

        draw_figures(measurements, summary, figures)
