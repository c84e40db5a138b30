"""The input file of ASAP, version 3."""
