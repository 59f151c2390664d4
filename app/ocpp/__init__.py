"""The OCPP edge, for 1.6 and 2.0.1: frames become events, and permissions become profiles.

Start at `connection.py`, which runs one charger's socket. `hub.py` watches the database for all the sockets of a
process. `state.py` is what is known of a charger, and `station.py` the only way to change that.
"""
