"""Reads lists of pipes and their prices as makers, utilities and official tables write them."""
