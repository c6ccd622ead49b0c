"""Merge two copies of a knowledge base, or a new release under a curator's edits."""
