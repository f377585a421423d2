"""What the commands do, as functions from a scenario to a result."""
