"""One module per file format. Validation happens here."""
