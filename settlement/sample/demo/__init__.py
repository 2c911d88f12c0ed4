"""The demo: generated markets, taken through to their invoices."""
