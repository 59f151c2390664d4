"""What the papers' population methods (`pso`, `ga`, `bpso`, `bgwo`) share. Start at `starts.py`."""
