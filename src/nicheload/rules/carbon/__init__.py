"""Soil carbon and greenhouse gases."""
