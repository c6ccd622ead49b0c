"""The run record, and repeating a run from it."""

from nicheload.aliases import moved_names

__getattr__ = moved_names(__name__)
