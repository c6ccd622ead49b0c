"""Fuzzy niches of species and communities, and what follows from them."""
