"""The one layer through which every table comes in and goes out."""

from nicheload.aliases import moved_names

__getattr__ = moved_names(__name__)
