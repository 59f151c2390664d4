"""The database: its tables, and a module of queries for each kind of row.

Start at `tables.py`. `database.py` opens the connections and transactions that the queries are given.
"""
