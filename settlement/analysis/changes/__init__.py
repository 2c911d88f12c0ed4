"""`diff` and `what-if`: what changed between two settlements, and why."""
