"""What a grid operator can ask of the cars: how far their load can move, and a plan under a curtailment.

Start at `situation.py`. `bounds.py` finds the flexibility, `curtailed.py` plans a cut, and `release.py` its end.
"""
