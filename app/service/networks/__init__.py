"""An area's distribution network (start at `state.py`), and advice on its taps, switches and converters."""
