"""Hosting capacity: how many more cars a site or a feeder takes.

`draws.py` places cars at random, `trials.py` tries so many of them, and `capacity.py` searches for the most.
"""
