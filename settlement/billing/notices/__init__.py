"""Notices: letters to one party or to all, each written once. A feature words its own."""
