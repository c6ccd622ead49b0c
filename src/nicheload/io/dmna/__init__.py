"""DMNA, the format in which the dispersion model AUSTAL writes its results."""
