"""The HTTP API. Each route parses its request, calls one use case of `app.service`, and answers.

Start at `main.py`, which assembles the application, and then `sessions.py` for events and schedules.
"""
