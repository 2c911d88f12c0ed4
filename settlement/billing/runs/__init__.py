"""Runs: calculating, validating and committing a period, the input that it kept, and what is out of date."""
