"""Meters at the fuses: readings in, cuts out. Start at `readings.py`."""
