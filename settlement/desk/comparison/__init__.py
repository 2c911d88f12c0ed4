"""Sets a statement's rows against our lines."""
