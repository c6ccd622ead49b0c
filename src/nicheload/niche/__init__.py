"""Fuzzy niches of species and communities, and what follows from them."""

from nicheload.aliases import moved_names

__getattr__ = moved_names(__name__)
