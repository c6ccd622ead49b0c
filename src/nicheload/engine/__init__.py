"""A rule engine over arrays. It knows nothing of ecology."""

from nicheload.aliases import moved_names

__getattr__ = moved_names(__name__)
