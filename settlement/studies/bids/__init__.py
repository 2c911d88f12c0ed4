"""Checks of ancillary service bids (Appendix E) and of black start units (Appendix D)."""
