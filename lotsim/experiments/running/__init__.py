"""From a line to an estimate: pilots, replications, and the workers that run them."""
