"""Puts documents in the store once, and records each in the books."""
