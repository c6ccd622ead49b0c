"""Editing and checking a knowledge base, and deriving new entries for it."""
