"""The yearly step of a population by age and length."""
