"""`status`: what each day lacks, what differs, and which deadline is next."""
