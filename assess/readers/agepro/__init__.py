"""AGEPRO input files."""
