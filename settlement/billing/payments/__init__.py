"""Payments (SABP 6): what comes in, clearing, and what the ledger shows."""
