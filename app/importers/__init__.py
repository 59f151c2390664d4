"""Readers for the session and series files that people have. Start at `sessions.py` or `series.py`."""
