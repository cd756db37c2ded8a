"""A patient's consecutive files as one stay: which belong together, and reading across them."""
