"""The release of base cations: by empirical approaches, or from minerals after PROFILE."""

from nicheload.aliases import moved_names

__getattr__ = moved_names(__name__)
