"""Cores, clusters, and the progress of the work given to them."""
