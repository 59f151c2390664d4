"""Planning across a tree of areas.

A child makes an offer (`offers.py`). Its parent plans all offers as one problem (`coordination.py`), and divides its
room between the children (`division.py`).
"""
