"""A network made from a drawing of mains, with its ground and its customers."""
