"""The soil, climate, niche factors and deposition of a site."""
