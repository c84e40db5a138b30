"""Thresholds that are estimated anew each year from the data so far (Zheng 1994, chapter 5)."""
