"""Sampling and its results. The only place that knows sampler and ArviZ versions."""
