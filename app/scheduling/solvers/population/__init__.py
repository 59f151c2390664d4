"""The parts common to the papers' population methods (`pso`, `ga`, `bpso`, `bgwo`). Start at `starts.py`."""
