"""Released names that the product itself no longer uses. `aliases.py` leads here from their old paths."""
