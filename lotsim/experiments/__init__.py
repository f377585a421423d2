"""Everything that joins the formulas to the simulator: scenarios, worlds, statistics, reports."""
