"""Day tables in files of any span, read where they lie."""
