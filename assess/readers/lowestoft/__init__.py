"""The Lowestoft (VPA suite, FLR, SAM) files: one for each quantity."""
