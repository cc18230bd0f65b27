"""Put the fronts of `pareto --new-lines` beside the plans that FOR 2083 publishes, in fronts.md and fronts.png."""

from __future__ import annotations

import json
import logging
import subprocess
from pathlib import Path
from typing import Any

import click
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from tabulate import tabulate

import lintegrate
from benchmarks.measure import LINTEGRATE
from benchmarks.run import FOLDER

NETWORKS = ("grid", "ring")
_PERIODS = 12
"""The published cost is that of one hour, and the datasets plan twelve."""
_TOLERANCE = 0.07
"""In minutes. The published times are rounded, and the demand of grid differs a little."""


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--data", type=FOLDER, default="../shared/data", help="The folder of public datasets.")
@click.option("--out", type=FOLDER, default="results/benchmarks")
@click.option("--time-limit", type=float, default=300, help="For each network.")
@click.option("--resume", is_flag=True, help="Take the fronts that the folder holds already.")
def main(data: Path, out: Path, time_limit: float, resume: bool) -> None:
    logging.getLogger("lintegrate").setLevel(logging.ERROR)  # The table gives the loads that it would warn of.
    out.mkdir(parents=True, exist_ok=True)
    published = pd.read_csv(data / "for2083/published.csv")
    figure, tables = Figure(figsize=(9, 3.8), layout="constrained"), []
    for axes, name in zip(figure.subplots(1, len(NETWORKS)), NETWORKS, strict=True):
        folder = out / f"front-{name}"
        if not (resume and folder.exists()):
            command = [LINTEGRATE, "pareto", str(data / "for2083" / name), "--new-lines", f"--out={folder}"]
            reply = subprocess.run([*command, f"--time-limit={time_limit}", "--json"], check=True, capture_output=True)
            folder.with_suffix(".json").write_bytes(reply.stdout)
        plans = json.loads(folder.with_suffix(".json").read_text())["plans"]
        efficient = [plan for plan in plans if plan["f4"] and not (plan["dominated"] or plan["strands_passengers"])]
        ours = pd.DataFrame(_checked(folder / "pareto" / plan["name"]) for plan in efficient).sort_values("cost")
        theirs = published[published["network"] == name]
        tables.append(against(theirs, ours))
        _draw(axes, name, theirs, ours)
    figure.savefig(out / "fronts.png", dpi=110)
    text = tabulate(pd.concat(tables).to_dict("records"), "keys", "github", disable_numparse=True)
    (out / "fronts.md").write_text(text + "\n")
    click.echo(text)


def _checked(folder: Path) -> dict[str, Any]:
    """The figures of a written plan, by the evaluator. Its waits and loads are measured, but were not optimised."""
    found = lintegrate.evaluate(folder).evaluation
    if found is None or found.journeys is None or found.violations or found.unserved:
        raise click.ClickException(f"{folder} does not hold a plan that keeps every rule and serves everyone.")
    return {
        "cost": found.f4 / _PERIODS,
        "minutes": found.f3_rerouted / found.served,
        "with_wait": found.journeys.f3_with_wait / found.served,
        "fullest": found.journeys.highest_load_factor,
    }


def against(theirs: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    """For each published plan, our cheapest that costs no more and is clearly faster, or else about as fast.

    Where there is none, the row shows our fastest plan at that cost.
    """
    rows = []
    for plan in theirs.itertuples():
        matching = ours[(ours["cost"] <= plan.cost) & (ours["minutes"] <= plan.mean_pjt + _TOLERANCE)]
        faster = matching[matching["minutes"] < plan.mean_pjt - _TOLERANCE]
        verdict = "beaten" if len(faster) else "matched" if len(matching) else "missed"
        nearest = ours[ours["cost"] <= max(plan.cost, ours["cost"].min())].tail(1)
        own = next(each for each in (faster, matching, nearest) if len(each)).iloc[0]
        rows.append(
            {
                "Published plan": f"{plan.network} {plan.solution}",
                "Its cost": f"{plan.cost:,.0f}",
                "Its minutes": f"{plan.mean_pjt:.1f}",
                "Our cost": f"{own['cost']:,.0f}",
                "Our minutes": f"{own['minutes']:.2f}",
                "Result": verdict,
                "Ours with the wait": f"{own['with_wait']:.1f}",
                "Our fullest vehicle": f"{own['fullest']:.0%}",
            }
        )
    return pd.DataFrame(rows)


def _draw(axes: Axes, name: str, theirs: pd.DataFrame, ours: pd.DataFrame) -> None:
    axes.step(
        ours["cost"], ours["minutes"], "o-", where="post", color="#0072b2", markersize=4, label="pareto --new-lines"
    )
    axes.plot(theirs["cost"], theirs["mean_pjt"], "x", color="#d55e00", label="Published plans")
    axes.set(title=name, xlabel="Cost of an hour", ylabel="Perceived minutes per journey", xscale="log")
    axes.set_xticks([500, 1000, 2000, 5000, 10_000], minor=False)
    axes.set_xlim(0.9 * ours["cost"].min(), 1.1 * max(ours["cost"].max(), theirs["cost"].max()))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.tick_params(which="minor", labelbottom=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)


if __name__ == "__main__":
    main()
