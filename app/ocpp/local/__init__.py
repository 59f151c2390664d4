"""What a charger's messages mean, and what it is asked beside its profiles. Start at `inbound.py` or `errands.py`."""
