"""The one road: reads, gates and settles a period, for every front."""
