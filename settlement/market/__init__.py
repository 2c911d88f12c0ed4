"""From a market's folder to a snapshot: its sources, their merge, the checks and the gate."""
