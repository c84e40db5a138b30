"""Searching the policies that fish at a constant level above a threshold (Zheng 1994, chapters 3, 4 and 6)."""
