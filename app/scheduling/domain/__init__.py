"""What a charging problem is, and how a plan is judged. Start at `problem.py`; nothing here makes a plan."""
