"""What an area's stored rows add up to: its forecast, past load, peaks and bills. Start at `forecast.py`."""
