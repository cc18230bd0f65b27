"""The one way from a PuLP problem to HiGHS, CBC and Gurobi. `adapter.solve_program` is the entry."""
