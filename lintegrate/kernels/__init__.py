"""Compiles the kernels before a time limit starts, and keeps them between runs."""
