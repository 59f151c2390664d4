"""Keeping a live area's plans and permissions safe, under its lock.

`snapshot.py` turns stored rows into a problem, and `provisional.py` repairs plans inside a request. `loop.py` runs the
controller. `writer.py` is the only code that stores a plan or a permission.
"""
