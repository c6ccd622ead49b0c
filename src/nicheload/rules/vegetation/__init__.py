"""The community of a site, and its critical limits."""
