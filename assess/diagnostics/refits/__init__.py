"""The checks that fit the model again."""
