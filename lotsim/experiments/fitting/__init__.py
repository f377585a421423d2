"""Fitting repair times and running times, and testing whether they are exponential."""
