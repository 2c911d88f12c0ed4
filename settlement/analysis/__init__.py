"""Why an amount is what it is, and what changed it. Both products use them."""
