"""The data of public transport planning, frozen, and the solver-free evaluator."""
