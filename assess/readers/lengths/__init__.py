"""Folders of catch, indices and length frequencies."""
