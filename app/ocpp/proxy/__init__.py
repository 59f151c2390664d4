"""The back office that a charger had before, which goes on authorising, billing and commanding.

`queueing.py` puts the charger's messages into an outbox, `courier.py` delivers it, and `orders.py` answers the back
office's own calls.
"""
