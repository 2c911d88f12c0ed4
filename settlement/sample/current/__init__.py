"""A day of today: a solar belly, batteries that cycle, CRRs and virtual traders."""
