"""The structural checks that span rows or tables. Each yields its problems, and raises nothing."""
