"""The studies that a model file can ask for. Each has a section, and a module of the same name."""
