"""`prices fetch`: gets the prices that a market lacks from OASIS."""
