"""The distribution network: its model, its power flow, and plans for its taps, capacitors, switches and converters.

Start at `network.py`, then `flow.py` and `feeder.py`. The plans for devices begin at `advising.py`.
"""
