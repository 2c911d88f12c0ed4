"""Clearing (SABP 6): money comes in, meets the invoices that are due, and goes out to creditors."""
