"""The table form: one row per product and stage, in CSV or xlsx.

bytes → grid (delimited, workbook) → columns (headers) → rows (body) → records (numbers)
→ stages in line order (order) → the TOML form (reader)
"""
