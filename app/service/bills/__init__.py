"""What a site has drawn and pays: its bill, its demand charge and its history. Start at `usage.py`."""
