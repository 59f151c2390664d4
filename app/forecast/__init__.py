"""Forecasts of load, prices and arriving cars, as pure functions over NumPy arrays.

Start at `series.py`, which fills gaps in posted series. `prices.py` forecasts wholesale prices, `arrivals.py` expects
cars from history, and `fleets.py` draws them from a description.
"""
