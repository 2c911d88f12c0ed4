"""The operations pages inside Airflow's UI. Each action calls a step of the command line, or starts a DAG."""
