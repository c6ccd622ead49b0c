"""What follows from the permit test: affected parts, sums per habitat type, and what assumptions bear on."""
