"""Work for the workers: asked for in `requests.py` and `periodic.py`, and run by `runner.py`."""
