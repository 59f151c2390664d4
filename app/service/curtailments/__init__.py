"""Flexibility and curtailments.

`situations.py` reads an area or a tree for the planner. `orders.py` previews, orders and withdraws, and `releases.py`
lets room come back. `records.py` shows what was kept, also of the limits in `from_feeds.py`.
"""
