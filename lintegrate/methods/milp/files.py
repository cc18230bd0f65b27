"""Writes a program for other solvers to read."""

from __future__ import annotations

from pathlib import Path

import pulp

from lintegrate.errors import Fault, InputError


def write_program(problem: pulp.LpProblem, file: Path) -> None:
    """As MPS if the name ends in .mps, and as LP otherwise.

    PuLP leaves the objective's constant out of both, so a variable `constant` that is fixed to 1 carries it.
    """
    copy = problem.copy()
    constant = problem.objective.constant
    copy.setObjective(problem.objective - constant + constant * copy.add_variable("constant", 1, 1))
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        (copy.writeMPS if file.suffix.lower() == ".mps" else copy.writeLP)(str(file))
    except OSError as error:
        raise InputError(Fault(f"cannot write the program: {error.strerror}", "Choose another file", file)) from error
