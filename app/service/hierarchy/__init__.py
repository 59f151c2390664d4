"""Trees of areas: children make offers (`offers.py`), and a parent answers with shares (`shares.py`)."""
