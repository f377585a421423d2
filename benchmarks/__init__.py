"""Measurements of speed, memory and statistical quality. Run each with `python -m`."""
