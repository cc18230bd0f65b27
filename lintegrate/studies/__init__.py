"""Studies of several plans for one instance: the price of sequentiality, and Pareto fronts."""
