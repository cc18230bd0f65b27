"""The command line: thin click commands. Each imports what is heavy only when it runs."""

import click

from lintegrate.cli import batch, compare, day, diff, gtfs, inputs, model, pareto, report, solving, stored
from lintegrate.cli.program import Program, examples
from lintegrate.version import VERSION


@click.group(
    "lintegrate",
    cls=Program,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog=examples("example town town", "full town --time-limit 60 --out plan", "evaluate plan", "full --help"),
)
@click.version_option(VERSION, message="%(prog)s %(version)s")
def main() -> None:
    """Plan lines (stage 1), passenger routes (2), a timetable (3) and vehicle schedules (4), in turn or at once.

    DATASET is a LinTim dataset: the folder that holds basis/. It defaults to the current folder.

    Exit status: 0 done; 1 no plan, or violations found; 2 bad input or usage; 130 interrupted.
    """


main.add_command(day.day)
main.add_command(solving.seq)
main.add_command(solving.integrated)
main.add_command(solving.full)
main.add_command(solving.lines)
main.add_command(solving.route)
main.add_command(solving.timetable)
main.add_command(solving.vehicles)
main.add_command(stored.evaluate)
main.add_command(compare.compare)
main.add_command(pareto.pareto)
main.add_command(batch.batch)
main.add_command(report.report)
main.add_command(diff.diff)
main.add_command(model.model)
main.add_command(inputs.prepare)
main.add_command(inputs.example)
main.add_command(gtfs.import_gtfs)
main.add_command(gtfs.export_gtfs)
main.add_command(stored.rollout)
main.add_command(stored.restore)
main.add_command(stored.makefile)
