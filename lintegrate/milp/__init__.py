"""The integer program of the paper: one PuLP block per stage, and their couplings."""
