"""API keys (`keys.py`), and what each role may do in which areas (`rules.py`)."""
