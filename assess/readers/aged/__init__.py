"""What the readers of data by year and age share."""
