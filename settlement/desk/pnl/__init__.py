"""`pnl`: what each resource earned."""
