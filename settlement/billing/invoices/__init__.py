"""Invoices (SABP 5): what is due, its numbers, and its documents."""
