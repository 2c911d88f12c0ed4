"""`reconcile`: every row on which a statement and our lines differ, as the evidence for the findings."""
