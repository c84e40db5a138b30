"""What misread ages do to a catch-age analysis and its sustained yield (Coggins and Quinn 1998)."""
