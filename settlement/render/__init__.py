"""Writes PDFs, workbooks and CSV. Within a release, the same data always gives the same bytes."""
