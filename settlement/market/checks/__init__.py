"""The structural checks that span rows or tables. Each adds what it finds, and raises nothing."""
