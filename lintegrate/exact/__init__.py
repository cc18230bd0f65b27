"""Exact methods that scale further than the integer program: bounds, flows and proofs."""
