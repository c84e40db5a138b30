"""CSV tables by year and age, wide or long."""
