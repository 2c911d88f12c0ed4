"""`verify`, which finds what is wrong with the books and the store, and `recover`."""
