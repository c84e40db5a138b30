"""Fisheries that take one cohort in turn (Gracia and Vázquez Bader 1998)."""
