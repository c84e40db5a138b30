"""Experiments on a population: closed loops, and what errors in the data or the rule do to a fishery."""
