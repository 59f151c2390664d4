"""Solving a problem document."""

from pydantic_core import to_json

from app.documents.fields import parse
from app.documents.plan import plan_document
from app.documents.problem import ProblemDocument
from app.scheduling.planner import plan


def solve_document(text: bytes | str) -> bytes:
    document = parse(ProblemDocument, text)
    made = plan(document.problem(), document.search())
    return to_json(plan_document(made, [session.id for session in document.sessions], document.slot_minutes))
