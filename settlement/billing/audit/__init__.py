"""`verify`: the books against themselves and against the store."""
