"""What follows from the verdicts of the permit test: affected parts, and sums per habitat type."""
