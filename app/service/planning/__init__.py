"""Making and storing schedules for a live area.

`snapshot.py` turns stored rows into a problem. `provisional.py` solves it inside a request, and `step.py` in a
worker. Both hand the result to `writer.py`, the only code that stores a schedule.
"""
