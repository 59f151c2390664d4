"""The worker process, which queues the plans that are due and runs jobs.

Start at `main.py`. It takes jobs through Redis and RQ (`queued.py`), or straight from the database (`embedded.py`).
Feeds are fetched beside the jobs, in a process of their own (`fetcher.py`).
"""
