"""Readers for CSV, JSON and xlsx files of sessions or series, as publishers and spreadsheets write them.

Start at `sessions.py` or `series.py`. Each gets a table from `table.py`, finds its columns, and then reads their times
and numbers.
"""
