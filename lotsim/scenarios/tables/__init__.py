"""The table form: one row per step, in CSV or xlsx, with other sheets joined to it by name.

bytes → grids (delimited, workbook, choice) → columns (titles, headers, strangers) → rows (body)
→ records (numbers) → routes (order, routes) → values for each step (table) → the TOML form (reader)
"""
