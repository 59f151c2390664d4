"""Logging for the API and the workers."""

import logging


def start_logging() -> None:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    for chatty in ("alembic", "rq", "uvicorn"):
        logging.getLogger(chatty).setLevel(logging.WARNING)
