"""`reconcile`: the ISO's statements against our own lines."""
