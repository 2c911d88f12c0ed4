"""Power purchase agreements, hedges and tolls: what each comes to, and what its seller billed."""
