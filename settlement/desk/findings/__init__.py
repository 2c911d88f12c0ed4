"""`findings`: a row for each cause of a difference, those to act on first."""
