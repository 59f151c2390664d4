"""The service's use cases, one transaction each, in a folder for each feature.

Each takes the `Service` of `context.py`. Start at `sessions/events.py`, which follows a plug-in to its schedule.
The folders are layered, and `pyproject.toml` has their order.
"""
