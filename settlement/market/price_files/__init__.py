"""Price downloads from OASIS, the EIA and gridstatus, read as they came."""
