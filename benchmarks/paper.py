"""The paper's tables and figures for DATASETS, from the batches that `make paper` has run into the same folder."""

from __future__ import annotations

import json
import subprocess
from pathlib import Path
from typing import Any

import click
import pandas as pd
from tabulate import tabulate

from benchmarks.measure import LINTEGRATE
from benchmarks.run import FOLDER
from lintegrate.batch.spec import dataset_names
from lintegrate.batch.table import TABLE
from lintegrate.report.parts.drawing import figure_bytes
from lintegrate.report.study.figures import price_figure, price_text, trade_off_figure

_BLOCKS = {"int 2-3": "2-3", "int 1-3": "1-3", "int 3-4": "3-4", "full": "1-4"}
_SECONDS_TO_BUILD = 20
_LARGEST_PICTURED = 1_000_000


@click.command(help=__doc__)
@click.argument("datasets", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--out", type=FOLDER, default="results/paper")
@click.option("--max-frequency", type=click.IntRange(1))
def main(datasets: tuple[Path, ...], out: Path, max_frequency: int | None) -> None:
    runs = pd.concat(_read(out, study) for study in ("times", "prices", "line-costs"))
    options = [f"--max-frequency={max_frequency}"] if max_frequency else []
    sections = []
    for name, path in dataset_names(datasets).items():
        (folder := out / name).mkdir(exist_ok=True)
        own = runs[runs["dataset"] == name]
        planned = own.dropna(subset="objective")
        sections.append(f"# {name}")
        sections += [f"No plan: {message}" for message in own["message"].dropna().unique()]
        if planned.empty:
            continue
        prices = planned[planned["study"] == "prices"]
        sections += ["## Integer programs", _sizes(path, options, folder)]
        sections += ["## Times and gaps, over all weightings", _times(own[own["study"] == "times"])]
        sections += ["## Price of sequentiality, by weights", _prices(prices)]
        figures = {f"price-{key}".replace(",", "_"): price_figure(rows) for key, rows in prices.groupby("weights")}
        for title, figure in (figures | {"trade-off": trade_off_figure(planned[["pipeline", "f3", "f4"]])}).items():
            (folder / f"{title}.svg").write_bytes(figure_bytes(figure, "svg"))
    (out / "tables.md").write_text("\n\n".join(sections) + "\n", encoding="utf-8")
    click.echo("\n\n".join([*sections, f"The tables and figures are in {out}"]))


def _read(out: Path, study: str) -> pd.DataFrame:
    runs = pd.read_csv(out / study / TABLE, dtype={"dataset": str})
    weights = runs.filter(like="weight_").map("{:g}".format).agg(",".join, axis=1)
    return runs.assign(study=study, weights=weights)


def _sizes(dataset: Path, options: list[str], folder: Path) -> str:
    """Also draws the matrix of the widest block that is small enough for it."""
    models = {pipeline: _model(stages, str(dataset), *options) for pipeline, stages in _BLOCKS.items()}
    built = [model for model in models.values() if not model.get("estimated", True)]
    if small := [model for model in built if model["rows"] <= _LARGEST_PICTURED]:
        _model(small[-1]["stages"], str(dataset), *options, f"--picture={folder / 'matrix.svg'}")
    rows = [
        (pipeline, *(f"{'about ' * model['estimated']}{model[count]:,}" for count in ("variables", "rows")))
        for pipeline, model in models.items()
        if "variables" in model
    ]
    return _markdown(rows, ["Pipeline", "Variables", "Rows"])


def _model(*arguments: str) -> dict[str, Any]:
    command = [LINTEGRATE, "model", *arguments, f"--time-limit={_SECONDS_TO_BUILD}", "--json", "--quiet"]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)


def _times(runs: pd.DataFrame) -> str:
    rows = [
        (
            pipeline,
            f"{group['block_seconds'].mean():.2f}",
            f"{group['block_gap'].mean():.2%}",
            f"{group['status'].eq('optimal').sum()} of {len(group)}",
        )
        for pipeline, group in runs.groupby("pipeline", sort=False)
    ]
    return _markdown(rows, ["Pipeline", "Mean seconds of its block", "Mean gap", "Proved"])


def _prices(runs: pd.DataFrame) -> str:
    texts = runs.assign(price=list(map(price_text, runs["pos_lower"], runs["pos_upper"])))
    table = texts.pivot_table("price", "pipeline", "weights", aggfunc="first", fill_value="no plan", sort=False)
    return _markdown(table.reset_index().to_numpy().tolist(), ["Pipeline", *table.columns])


def _markdown(rows: list[Any], headers: list[str]) -> str:
    return tabulate(rows, headers, "github", disable_numparse=True)


if __name__ == "__main__":
    main()
