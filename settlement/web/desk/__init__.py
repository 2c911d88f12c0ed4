"""A participant's pages, which Airflow mounts and `settlement desk` serves alone."""
