"""Check a closed-form lot-sizing model against a simulation of your factory."""
