"""The network: its model, its power flow, and plans for its taps, capacitors, switches and converters."""
