"""Feeds of prices and limits. `settings` keeps them, and workers do the rest in two steps.

`fetch` asks a source and stores what it said, with no area's lock. `delivery` then writes that into each area's series.
"""
