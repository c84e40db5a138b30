"""Formulae on arrays, each written once."""
