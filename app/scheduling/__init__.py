"""Planning as pure functions over NumPy arrays. Times are Unix seconds.

Start at `planner.py`, which takes a problem to a checked plan. `rolling.py` does so while cars are charging.
"""
