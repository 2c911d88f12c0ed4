"""One schema for each table, the readers, and the structural checks."""
