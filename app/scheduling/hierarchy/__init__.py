"""Planning across a tree of areas: a child's offer (`offers.py`) and the parent's plan (`coordination.py`)."""
