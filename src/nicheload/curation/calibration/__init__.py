"""Niches held against relevés with measured site factors, and the corners that these suggest."""
