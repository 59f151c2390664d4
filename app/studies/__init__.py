"""The case studies of five papers, each run through the service's planner and set beside the published figures.

A study is one file with `Inputs` and `run`; start at `bantul.py`.
`cases.py`, `night.py` and `operators.py` build and plan their problems.
"""
