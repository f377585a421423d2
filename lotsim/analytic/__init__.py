"""The plant, the closed-form cost models and the searches over them."""
