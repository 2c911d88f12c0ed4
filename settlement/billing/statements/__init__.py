"""Statements (SABP 4): each party's part of a published run."""
