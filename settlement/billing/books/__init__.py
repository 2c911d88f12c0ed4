"""The SQL database: its connection, lock, tables, seals, ledger and migrations."""
