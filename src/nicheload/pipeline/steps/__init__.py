"""What each command computes for a chunk of sites."""

from nicheload.aliases import moved_names

__getattr__ = moved_names(__name__)
