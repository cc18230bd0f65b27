"""`lintegrate example` and `lintegrate prepare`: the commands that make input."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Any

import click

from lintegrate.cli.options import dataset_options, out_option
from lintegrate.cli.program import Reply, command, invocation
from lintegrate.cli.progress import showing_progress
from lintegrate.process.budget import Progress
from lintegrate.words import counted


@command(
    "example",
    "example town town",
    "example feed aldermouth",
    "example city big --stops 2500 --lines 300 --od-pairs 250000 --seed 1",
)
@click.argument("name", type=click.Choice(["tiny", "town", "city", "feed"], case_sensitive=False), metavar="NAME")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--stops", type=int, metavar="N", help="Stops of a city. Default: 100.")
@click.option("--lines", type=int, metavar="N", help="Its pool lines. Default: one for every eight stops.")
@click.option("--od-pairs", type=int, metavar="N", help="Its pairs of stops with demand. Default: up to 100 a stop.")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="The same seed gives the same city. Default: 0.")
def example(name: str, folder: Path, **shape: int | None) -> Reply:
    """Write out a dataset: tiny (five stops, to check by hand), town (30 stops), or a generated city.

    FOLDER must not hold a dataset yet. The name "feed" writes the GTFS feed of a small town instead, as a zip file if
    FOLDER ends in .zip.
    """
    chosen = {key: value for key, value in shape.items() if value is not None}
    if name == "city":
        from lintegrate.generate.city import CityShape, write_city

        files = write_city(CityShape(**chosen), folder)
    elif chosen:
        raise click.UsageError(f"--stops, --lines, --od-pairs and --seed are for city; {name} is always the same.")
    else:
        from lintegrate.generate.examples import write_example, write_example_feed

        files = write_example_feed(folder) if name == "feed" else write_example(name, folder)
    planner = "day" if name == "feed" else "full"
    text = f"Wrote {name} to {folder}. Plan it with: lintegrate {planner} {shlex.quote(str(folder))} --out plan"
    return Reply({"name": name, "folder": folder, "files": files}, text)


@command("prepare", "prepare my-network", "prepare town --force --only pool --out town-new-pool")
@dataset_options
@click.option(
    "--only",
    "parts",
    type=click.Choice(["loads", "pool", "costs"], case_sensitive=False),
    multiple=True,
    help="Make this part and no other. May be repeated. A new pool brings new costs.",
)
@click.option("--force", is_flag=True, help="Replace the files that exist, too.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Another seed gives another pool.")
@out_option
def prepare(parts: tuple[str, ...], force: bool, seed: int, out: Path | None, **options: Any) -> Reply:
    """Make a missing Load.giv, Pool.giv and Pool-Cost.giv from the edges and the demand."""
    from lintegrate.formats.lintim.settings import load_settings
    from lintegrate.generate.prepare import prepare_dataset

    cap = {"lintegrate_max_frequency": str(options["max_frequency"])} if options["max_frequency"] else {}
    settings = load_settings(options["dataset"], options["config"], options["settings"] | cap)
    with showing_progress(invocation(), time_limit=None) as hear:
        done = prepare_dataset(settings, parts, force, out, seed, lambda activity: hear(Progress("", activity)))
    text = [f"Made the {part}: {path}" for part, path in done.made.items()]
    text = text or ["Nothing was missing. --force makes the files anew."]
    text.append(f"The pool has {counted(done.lines, 'line')}.")
    return Reply({"folder": done.folder, "made": done.made, "lines": done.lines}, "\n".join(text))
