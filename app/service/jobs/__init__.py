"""Work for the workers: queued by `queue.py` and `periodic.py`, and run by `runner.py`."""
