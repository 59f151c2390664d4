"""Permissions become profiles, in a form that the charger takes and obeys. Start at `sender.py`."""
