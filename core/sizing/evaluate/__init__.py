"""A sizing problem as arrays, and what a design costs, meets and would do if it changed."""
