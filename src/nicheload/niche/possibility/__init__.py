"""BERN's possibility of a community at a site."""
