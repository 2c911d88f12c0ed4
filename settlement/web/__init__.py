"""The pages: the operator's inside Airflow's UI, and the desk's there or on their own."""
