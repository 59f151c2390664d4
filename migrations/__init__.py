"""Alembic migrations, run by `valleyfill migrate`."""
