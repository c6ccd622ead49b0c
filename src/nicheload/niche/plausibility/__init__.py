"""The default ranking of the communities at a site."""
