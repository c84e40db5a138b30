"""Moving an ensemble forward: each member by its own dynamics, under one decision."""
