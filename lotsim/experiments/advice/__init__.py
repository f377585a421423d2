"""From the formulas' candidates to a recommendation, by way of the simulator."""
