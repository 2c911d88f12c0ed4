"""From cells to the values of a column. Each reader gives the values and the cause of each bad cell."""
