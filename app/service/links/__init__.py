"""What the service knows of chargers' OCPP links, and how they stay safe without it. Start at `fail_safe.py`."""
