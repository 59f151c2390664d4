"""Hosting capacity. `host.py` reads an area's day and its cars, and `job.py` asks the question and words the answer."""
