"""`evaluate`."""

from pathlib import Path

import click

from camsift.cli import options
from prnu_core.errors import SettingError
from prnu_core.screening.method import Method


@click.command()
@click.argument("folder", type=options.PATH, required=False)
@click.option("--references", type=options.PATH, help="A subfolder for each camera.")
@click.option("--evidence", type=options.PATH, help="The photos to test.")
@click.option("--truth", type=options.PATH, help="A CSV with the columns file and camera.")
@click.option("--splits", type=click.IntRange(1), default=5, help="How often to draw references.")
@click.option("--seed", default=0, help="Of the draws.")
@click.option(
    "--reference-count",
    type=click.IntRange(2),
    help="References a draw. By default all of --references, or half of the photos up to 50.",
)
@click.option(
    "--prior", type=click.FloatRange(0, 1), default=0.01, help="The share of true matches."
)
@click.option("--figures", type=options.PATH, help="Draw the figures into this folder.")
@click.option("--report", type=options.PATH, help="Write a validation record: FILE.pdf or .html.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of tables.")
@options.method
def evaluate(
    *,
    folder: Path | None,
    references: Path | None,
    evidence: Path | None,
    truth: Path | None,
    splits: int,
    seed: int,
    reference_count: int | None,
    prior: float,
    figures: Path | None,
    report: Path | None,
    as_json: bool,
    method: Method,
) -> None:
    """Measure the error rates of each screen and of the full test on known cameras.

    FOLDER has a subfolder of photos for each camera; or references/, evidence/ and truth.csv.

    \b
    Examples:
      camsift evaluate lab-cameras/ --figures figures/ --report validation.pdf
      camsift evaluate --references refs/ --evidence photos/ --truth truth.csv --json
    """
    from camsift.evaluation.dataset import Dataset
    from camsift.evaluation.measure import measure
    from camsift.evaluation.summary import summarise
    from camsift.evaluation.tables import as_tables
    from camsift.evaluation.validation import Validation
    from infra.serial import to_json
    from infra.services.logs import configure_logging

    if folder and not (references or evidence or truth):
        dataset = Dataset.from_folder(folder)
    elif references and evidence and truth and not folder:
        dataset = Dataset.from_truth(references, evidence, truth)
    else:
        raise SettingError("give either FOLDER, or all of --references, --evidence and --truth")
    folders = [each for each in (folder, references, evidence) if each]
    validation = Validation(report, dataset, folders) if report else None
    if figures:
        figures.mkdir(parents=True, exist_ok=True)
    drawn = dataset.splits(splits, seed=seed, reference_count=reference_count)
    configure_logging("info")
    measurements = measure(drawn, method)
    summary = summarise(measurements, method, prior=prior)
    print(to_json(summary) if as_json else as_tables(summary))
    if validation:
        validation.write(drawn, seed, measurements, summary)
    if figures:
        from camsift.evaluation.figures import draw_figures

        draw_figures(measurements, summary, figures)
