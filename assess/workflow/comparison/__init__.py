"""Several runs side by side: overlaid, ranked where that is valid, and pooled."""
