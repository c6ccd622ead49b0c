"""A rule engine over arrays. It knows nothing of ecology."""
