"""The operator's product: books, runs, statements, invoices, disputes and payments."""
