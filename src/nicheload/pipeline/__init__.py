"""A run, from raw rows to results."""

from nicheload.aliases import moved_names

__getattr__ = moved_names(__name__)
