"""Disputes (SABP 4.4): drafts, filing, decisions, and the runs that correct them."""
