"""Adds the published plan to the input files of an import, and checks it, in a temporary dataset."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from lintegrate.blocks.block import Block
from lintegrate.blocks.completion import completed
from lintegrate.blocks.evaluation import Evaluation, evaluate
from lintegrate.errors import Fault, InputError
from lintegrate.formats.dataset import read_dataset
from lintegrate.formats.output import open_output
from lintegrate.formats.storage.journal import STATE_FOLDER
from lintegrate.generate.examples import write_new_dataset
from lintegrate.gtfs.lines import PublishedLine, published_timetable
from lintegrate.lines.construction import build_event_network
from lintegrate.scratch import scratch_folder
from lintegrate.transit.plan import LINES, ROUTES, VEHICLES, Plan
from lintegrate.transit.rules import FleetRules


def with_published_plan(
    inputs: Mapping[Path, str], lines: Mapping[int, PublishedLine], report: Callable[[str], None]
) -> tuple[dict[Path, bytes], Evaluation, FleetRules]:
    """All files of the dataset, the figures of its plan, and the rules that its vehicles keep.

    The plan is made in a temporary dataset. So it is checked under the very rules that every command will read.
    """
    with _temporary_folder() as draft:
        report("building the event-activity network")
        write_new_dataset(inputs, draft)
        dataset = read_dataset(draft)
        frequencies = {number: len(line.starts) for number, line in lines.items()}
        network = build_event_network(dataset.instance, frequencies)
        report("routing passengers and scheduling vehicles")
        block = Block(dataset.instance, ROUTES, VEHICLES, dataset.weights, Plan(frequencies, network))
        plan = completed(block, replace(block.earlier, timetable=published_timetable(network, lines)))
        if plan is None:
            raise InputError(Fault("No vehicle schedule keeps the settings", "Allow more vehicles, or set no depot"))
        report("checking the plan")
        evaluation = evaluate(dataset.instance, plan)
        if evaluation.violations:
            cause = f"The published timetable breaks a rule: {evaluation.violations[0].text.rstrip('.')}"
            raise InputError(Fault(cause, "Choose settings that allow it"))
        report("writing the dataset")
        with open_output(dataset) as output:
            output.write(dataset.instance, plan, evaluation, range(LINES, VEHICLES + 1))
        return dict(_contents(dataset.path)), evaluation, dataset.instance.fleet


@contextmanager
def _temporary_folder() -> Iterator[Path]:
    """A folder for a draft. The user did not name it, so a failure to write there says where it is."""
    try:
        with scratch_folder() as draft:
            yield draft
    except (OSError, InputError) as error:
        if not isinstance(failure := error.__cause__ or error, OSError):
            raise
        cause = f"cannot write to this temporary folder ({failure.strerror or failure}); no file was changed"
        folder = Path(tempfile.tempdir or os.environ.get("TMPDIR", "/tmp"))
        raise InputError(Fault(cause, "Free some space there, or set TMPDIR to another folder", folder)) from failure


def _contents(folder: Path) -> Iterator[tuple[Path, bytes]]:
    for file in folder.rglob("*"):
        if file.is_file() and STATE_FOLDER not in file.relative_to(folder).parts:
            yield file.relative_to(folder), file.read_bytes()
