"""The distribution network: its model, its power flow, and plans for its taps, capacitors, switches and converters.

Start at `network.py`, then `flow.py`, `feeder.py` and `excess.py`; `unbalanced.py` is the flow by phase.
 The plans for devices begin at `advising.py`.
"""
