"""Batches of runs: datasets × pipelines × weights × seeds, on this machine or on a Dask cluster."""
