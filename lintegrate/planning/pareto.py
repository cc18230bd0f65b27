"""The import path of `pareto` in the first release. New programs call `lintegrate.pareto`."""

from lintegrate.studies.pareto import pareto

__all__ = ["pareto"]
