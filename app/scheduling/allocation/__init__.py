"""Placing sessions and repairing schedules, with no search. Start at `placing.py`."""
