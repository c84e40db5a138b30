"""Checks of a `Fit`, as tables."""
