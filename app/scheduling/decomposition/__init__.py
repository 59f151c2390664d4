"""Price decomposition (Dantzig and Wolfe, 1960).

Sessions meet only in a few hundred shared rows: the load and the limits of each slot. So each row gets a price, every
session answers with its own cheapest schedule, and a small master LP mixes the answers so far and sets the next
prices. Each round also yields a Lagrangian bound.
"""
