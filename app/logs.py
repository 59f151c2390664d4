"""Logging for the API and the workers: a JSON object a line, or plain lines on a terminal."""

import logging
import sys

import structlog
from structlog.typing import Processor


def start_logging(level: str) -> None:
    """Each line carries its `extra`, and the request or job id that is bound where it is written."""
    steps: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.ExtraAdder(),
        structlog.stdlib.add_log_level,
        structlog.stdlib.add_logger_name,
        structlog.processors.TimeStamper("iso"),
        structlog.processors.format_exc_info,
    ]
    plain = structlog.dev.ConsoleRenderer(repr_native_str=True, exception_formatter=structlog.dev.plain_traceback)
    writer: Processor = plain if sys.stderr.isatty() else structlog.processors.JSONRenderer()
    handler = logging.StreamHandler()
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(writer, foreign_pre_chain=steps))
    logging.basicConfig(level=level.upper(), handlers=[handler])
    for chatty in ("alembic", "numba", "pyomo", "rq", "uvicorn"):
        logging.getLogger(chatty).setLevel(logging.WARNING)
