"""`explain`: why a line's amount is what it is."""
