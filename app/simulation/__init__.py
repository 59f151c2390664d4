"""Made-up and recorded cars played through the service: the replay (start at `replay.py`) and the demo."""
