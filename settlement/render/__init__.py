"""Writes PDFs, workbooks and CSV. The same data always gives the same bytes."""
