"""A market's payments calendar, and its export."""
