"""The four promises of a live site, as checks of what really happened. None reads the controller's memory.

There is a file for each: `safe`, `generous` (never worse than a load balancer), `truthful` and `calm`. Each check's
docstring gives its allowance. `breach.py` has what they find, and `evidence.py` when a meter's fault can be known.
"""
