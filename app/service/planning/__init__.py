"""What workers solve: an area's rolling step (start at `step.py`), posted problems, and fleets."""
