"""Runs of a stock–recruit analysis."""
