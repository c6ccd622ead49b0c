"""Questions asked of many runs: comparisons, uncertainty, site types and summaries."""

from nicheload.aliases import moved_names

__getattr__ = moved_names(__name__)
