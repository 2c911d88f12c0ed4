"""What Airflow needs beside the steps: timetables, alerts, task plumbing and a local launcher.

DAG files import these modules, so each imports a heavy step only inside the function that runs it.
"""
