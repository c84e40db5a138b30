"""Generators of future recruitment."""
