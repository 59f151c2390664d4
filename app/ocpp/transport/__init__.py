"""Sockets, frames and calls, alike towards a charger and a back office. Start at `peer.py`."""
