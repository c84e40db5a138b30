"""Model files, the run and the run folder."""
