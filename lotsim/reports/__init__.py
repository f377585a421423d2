"""Results for people: sentences, tables, figures, and the folder that holds them."""
