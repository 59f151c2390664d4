"""What an operator describes: areas, their chargers and their series. Start at `areas.py`."""
