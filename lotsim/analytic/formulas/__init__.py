"""Closed-form models of a shop."""
