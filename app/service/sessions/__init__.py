"""Charging sessions: events in, schedules out. Start at `events.py`."""
