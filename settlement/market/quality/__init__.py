"""The quality gate: Great Expectations judges whether input that is well formed is also plausible."""
