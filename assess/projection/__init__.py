"""Moves a `Population` forward: engine, recruitment anomalies, noise."""
