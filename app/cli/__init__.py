"""The `valleyfill` command line. Each command parses its options, calls one thing, and prints.

Start at `main.py`, which lists the commands.
"""
