"""Trees of areas.

Children make offers (`offers.py`). Their parent plans those as one problem (`family.py`), answers with shares
(`shares.py`), and hands over room so that its limits always hold (`handover.py`). What an operator sees of a tree is
added up from each area's last plan (`standings.py`, `sums.py`, `children.py`).
"""
