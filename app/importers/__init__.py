"""Readers for files of sessions or series, as publishers and spreadsheets write them.

Start at `sessions.py` or `series.py`. Each gets a table from `files.py`, finds its columns, reads their times and
numbers, and has `plausibility.py` check the result.
"""
