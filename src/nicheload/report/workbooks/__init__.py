"""What workbooks hold for people: the summary of a result, and the table to fill in."""
