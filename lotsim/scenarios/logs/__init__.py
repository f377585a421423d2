"""Stop logs: from a plant's records to its repair times, and the running times between them.

file → text by column (sheet, headers) → instants (times, durations) → a row per stop (stops, or
traces) → working time (shifts) → repairs and runs (runs)
"""
