"""`bill`: the ISO's statement where there is one, and our estimate of it where there is none."""
