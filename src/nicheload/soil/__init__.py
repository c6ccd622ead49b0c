"""Soil profiles, their horizons, and means over depth."""
