"""Price formation: LMPs for nodes, hubs, load aggregation points and interties (Appendix C)."""
