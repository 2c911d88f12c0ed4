"""From a file to typed rows that know their file and row. It knows no market."""
