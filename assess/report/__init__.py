"""Figures and HTML from a run's tables. Nothing is computed here."""
