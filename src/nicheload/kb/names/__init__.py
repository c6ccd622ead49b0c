"""From names and codes as people write them to the entries of a knowledge base."""

from nicheload.aliases import moved_names

__getattr__ = moved_names(__name__)
