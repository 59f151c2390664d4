"""What a site has drawn and paid, and what planning has cost and saved its drivers. Start at `history.py`."""
