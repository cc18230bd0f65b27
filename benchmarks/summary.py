"""Turn runs.csv into summary.md and quality.svg/.png. Of repeated runs, the last counts."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from tabulate import tabulate

from benchmarks.rows import ROWS, Row
from benchmarks.run import FOLDER, SOLVERS

_COLOURS = dict(zip(SOLVERS, ("#0072b2", "#d55e00", "#009e73"), strict=True))
_FORMATS = {
    "value": "{:,.0f}",
    "gap": "{:.2%}",
    "seconds": "{:.2f} s",
    "first_plan_seconds": "{:.1f} s",
    "peak_mb": "{:,.0f} MB",
    "of_today": "{:.1%} of today",
    "load_factor": "{:.0%} full",
}
_PANELS_ACROSS = 4


@click.command(help=__doc__)
@click.option("--out", type=FOLDER, default="results/benchmarks")
def main(out: Path) -> None:
    if not (out / "runs.csv").exists():
        raise click.UsageError(f"{out / 'runs.csv'} is missing. Run benchmarks.run first.")
    runs = pd.read_csv(out / "runs.csv").drop_duplicates(["row", "solver", "seed", "limit"], keep="last")
    runs["value"] = runs["value"].where(runs["checked"].eq(True))
    groups = [
        (row, group)
        for row in ROWS.values()
        for _, group in runs[runs["row"] == row.name].groupby("limit", dropna=False)
    ]
    lines = [_line(row, group) for row, group in groups]
    text = (
        "\n\n".join(
            [tabulate(lines, "keys", "github", disable_numparse=True), *_across_rows(runs), *_against_today(runs)]
        )
        + "\n"
    )
    (out / "summary.md").write_text(text)
    traced = [(row, group) for row, group in groups if (group["trace"] != "[]").any()]
    _plot([(row, group) for row, group in traced if row.figure != "block" and not row.cold], out)
    click.echo(text)


def _line(row: Row, runs: pd.DataFrame) -> dict[str, str]:
    """A run without a checked plan counts as infinitely bad."""
    own, limit = runs[runs["solver"] == "auto"], runs["limit"].iloc[0]
    measures = own.reindex(columns=list(_FORMATS)).astype(float).fillna(math.inf)
    median, worst = measures.median(), measures.max()
    met = (measures[list(row.targets)] <= pd.Series(row.targets)).all(axis=1)
    met &= own["value"].notna() | own["status"].eq("done")
    above = median["value"] / row.reference - 1 if row.reference else math.nan
    return {
        "Row": row.name,
        "Limit": _shown("{:g} s", limit),
        "Median": _shown(_FORMATS["value"], median["value"]),
        "Worst": _shown(_FORMATS["value"], worst["value"]),
        "To reference": _shown("{:+.2%}", above),
        "Gap": _shown(_FORMATS["gap"], median["gap"]),
        "First plan": _shown(_FORMATS["first_plan_seconds"], median["first_plan_seconds"]),
        "Time": _shown(_FORMATS["seconds"], median["seconds"]),
        "Memory": _shown(_FORMATS["peak_mb"], worst["peak_mb"]),
        "Fullest": _shown("{:.0%}", median["load_factor"]),
        "Target": ", ".join(_target(name, most) for name, most in row.targets.items()),
        "Met": f"{met.sum()} of {len(own)}",
        "MILP": _baseline(runs[runs["solver"] == "milp"]),
        "CP-SAT": _baseline(runs[runs["solver"] == "cpsat"]),
    }


def _target(name: str, most: float) -> str:
    label = {"gap": "gap ", "first_plan_seconds": "first plan "}.get(name, "")
    return "proved" if name == "gap" and most <= 1e-6 else f"{label}≤ {_FORMATS[name].format(most)}"


def _baseline(runs: pd.DataFrame) -> str:
    if runs.empty:
        return ""
    if runs["value"].isna().all():
        return "refused" if runs["status"].eq("error").all() else "no plan"
    gap = runs["gap"].median() if runs["gap"].notna().any() else math.nan
    return _FORMATS["value"].format(runs["value"].median()) + ("" if math.isnan(gap) else f" (gap {gap:.1%})")


def _shown(template: str, number: float) -> str:
    return template.format(number) if math.isfinite(number) else "–"


def _across_rows(runs: pd.DataFrame) -> Iterator[str]:
    """The rows whose reference is another row."""
    values = runs[runs["solver"] == "auto"].groupby("row")["value"].median()
    pairs = [("city-2500-full", "city-2500-seq"), ("city-2500-full", "city-2500-int-2-4")]
    for name in (name for name in ROWS if name.endswith("-with")):
        pairs += [(name, name.replace("-with", other)) for other in ("-in-turn", "-without")]
    pairs += [(name, name.replace("design-", "full-")) for name in ROWS if name.startswith("design-")]
    for own, other in pairs:
        if {own, other} <= set(values.index):
            yield f"{own} against {other}: {values[own] / values[other] - 1:+.2%}."


def _against_today(runs: pd.DataFrame) -> Iterator[str]:
    """A table of the days. Each line is the median run, so that its figures belong together."""
    lines = []
    compared = runs[runs["of_today"].notna()] if "of_today" in runs else runs[:0]
    for (name, limit), group in compared.groupby(["row", "limit"], dropna=False):
        run = group.sort_values("of_today").iloc[len(group) // 2]
        lines.append(
            {
                "Row": name,
                "Limit": _shown("{:g} s", limit),
                "Minutes today": f"{run['minutes_today']:.2f}",
                "Minutes after": f"{run['minutes']:.2f}",
                "Vehicles today": f"{run['vehicles_today']:.0f}",
                "Vehicles after": f"{run['vehicles']:.0f}",
                "Cost and minutes": f"{run['of_today'] - 1:+.2%}",
            }
        )
    if lines:
        yield tabulate(lines, "keys", "github", disable_numparse=True)


def _plot(groups: list[tuple[Row, pd.DataFrame]], out: Path) -> None:
    if not groups:
        return
    across, down = min(_PANELS_ACROSS, len(groups)), math.ceil(len(groups) / _PANELS_ACROSS)
    figure = Figure(figsize=(max(6, 3 * across), 2.3 * down + 0.9), layout="constrained")
    for number, (row, runs) in enumerate(groups, 1):
        _panel(figure.add_subplot(down, across, number), row, runs[runs["trace"] != "[]"])
    figure.supxlabel("Seconds", fontsize="medium")
    figure.supylabel("% above the reference or best run", fontsize="medium")
    handles = [Line2D([], [], color=colour, label=solver) for solver, colour in _COLOURS.items()]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), frameon=False)
    for suffix in ("svg", "png"):
        figure.savefig(out / f"quality.{suffix}")


def _panel(axes: Axes, row: Row, runs: pd.DataFrame) -> None:
    traces = [np.array(json.loads(trace)) for trace in runs["trace"]]
    reference = row.reference or min(trace[-1, 1] for trace in traces)
    axes.set_yscale("symlog", linthresh=0.1)
    for solver, trace in zip(runs["solver"], traces, strict=True):
        seconds, values = trace.T
        axes.step(seconds, 100 * (values / reference - 1), where="post", color=_COLOURS[solver], linewidth=1.2)
    axes.axhline(0, color="grey", linewidth=0.6)
    axes.set_ylim(min(axes.get_ylim()[0], -0.01), max(axes.get_ylim()[1], 0.1))
    axes.set_xscale("log")
    axes.set_xlim(0.5, max(10, 1.1 * runs["seconds"].max()))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.tick_params(which="minor", labelbottom=False)
    axes.set_title(row.name, fontsize="medium")
    axes.spines[["top", "right"]].set_visible(False)


if __name__ == "__main__":
    main()
