"""Review a colleague's file: see each change, accept or reject it, and save the result as one revision."""
