"""The value types: `Stock` going into a model, `Population` coming out."""
