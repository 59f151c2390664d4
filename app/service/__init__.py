"""Use cases, one transaction each, in a folder for each feature. Each takes the `Service` of `context.py`."""
