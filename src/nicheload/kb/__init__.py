"""The knowledge base: its rows, one state of them, and the shipped starter."""
