"""Day tables in files of any span, read where they lie.

`library` finds the files. `skimming` passes over those that cannot hold a day, `splitting` cuts the rest into
days, and `merging` makes one table of a day's parts and its folder's corrections.
"""

FEEDS = "feeds/"
