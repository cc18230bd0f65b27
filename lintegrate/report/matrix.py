"""The matrix of a block's integer program, stage by stage."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from lintegrate.blocks.block import Block
from lintegrate.methods.milp.model import Model
from lintegrate.methods.milp.size import Sizes, counted_sizes, whole_model
from lintegrate.process.solvers.call import Matrix
from lintegrate.report.parts.drawing import MUTED, NARROW, canvas
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.plan import STAGE_NAMES

_CELLS = 300
_LEAST_SHARE = 0.2
_STAGE_COLOURS = ("#2f7ed8", "#e8710a", "#1e9e6a", "#d6404e")


def size_table(sizes: Sizes) -> pd.DataFrame:
    """Variables and rows of each stage, and of all together."""
    table = pd.DataFrame(list(sizes.values()), index=[f"{stage} {STAGE_NAMES[stage]}" for stage in sizes])
    table.loc["total"] = table.sum()
    return table.rename_axis("stage")


def matrix_figure(block: Block, model: Model | None = None) -> Figure:
    """A dot for each entry, in the colour of its variable's stage. Entries left of the diagonal couple the stages.

    Small stages are stretched so that they can be seen. `model` is the block's program, if it is built already.
    """
    model = model or whole_model(block)
    sizes = counted_sizes(model)
    variables = [variable for stage in sizes for variable in model.program.variables.get(stage, ())]
    entries = Matrix.of(model.problem, variables).rows.tocoo()
    column_counts, row_counts = np.array(list(sizes.values())).T
    colours = to_rgba_array([_STAGE_COLOURS[stage - 1] for stage in sizes])

    image = np.zeros((_CELLS, _CELLS, 4))
    top, bottom = _cells(row_counts)[:, entries.row]
    left, right = _cells(column_counts)[:, entries.col]
    owner = np.repeat(np.arange(len(sizes)), column_counts)[entries.col]
    for *ends, stage in np.unique(np.column_stack([top, bottom, left, right, owner]), axis=0).tolist():
        image[slice(*ends[:2]), slice(*ends[2:])] = colours[stage]

    with canvas(NARROW + 1, NARROW + 0.4) as (figure, axes):
        axes.imshow(image, extent=(0, 1, 1, 0), interpolation="none", aspect="auto")
        sides = (axes.xaxis, axes.axvline, column_counts, "variables"), (axes.yaxis, axes.axhline, row_counts, "rows")
        for axis, rule, counts, unit in sides:
            borders = _borders(counts)
            labels = [f"{STAGE_NAMES[stage]}\n{count:,}" for stage, count in zip(sizes, counts, strict=True)]
            axis.set_ticks((borders[:-1] + borders[1:]) / 2, labels)
            axis.set_label_text(f"{counts.sum():,} {unit}")
            for border in borders[1:-1]:
                rule(border, color=MUTED, linewidth=0.5)
        axes.spines[:].set_visible(True)
        axes.tick_params(length=0)
        axes.set_title(f"Block {block.stages}: {entries.nnz:,} entries; small stages are stretched", fontsize=9)
    return figure


def _borders(counts: Ints) -> Floats:
    """Where the stages begin and end on an axis from 0 to 1."""
    shares = np.maximum(counts / max(1, int(counts.sum())), _LEAST_SHARE)
    return np.cumsum([0, *shares]) / shares.sum()


def _cells(counts: Ints) -> Ints:
    """The first cell of the picture that each row or column covers, and the one after its last."""
    borders = _CELLS * _borders(counts)
    edges = [np.linspace(borders[place], borders[place + 1], count + 1) for place, count in enumerate(counts)]
    first = np.concatenate([each[:-1] for each in edges]).astype(np.int64)
    after = np.concatenate([each[1:] for each in edges]).astype(np.int64)
    return np.array([first, np.maximum(after, first + 1)])
