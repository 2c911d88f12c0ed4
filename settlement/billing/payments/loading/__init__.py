"""Loading: finds the tables of payments, checks their rows and books the new ones."""
