"""Plots, and reports as one HTML file."""
