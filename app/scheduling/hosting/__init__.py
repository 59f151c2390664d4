"""Hosting capacity: how many more cars a site or a feeder takes.

Start at `capacity.py`. `draws.py` places cars at random, and `unmanaged.py` and `managed.py` count those that fit.
"""
