"""The page of `pareto`."""
