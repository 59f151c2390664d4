"""A distribution network as linear limits that any solver can keep, and its figures under a plan.

Start at `within_network` in `linear_limits.py`.
"""
