"""A link's last frames, for an operator to read. They hold no tag, which may be erased, and no secret."""

import re
from collections import deque
from collections.abc import Iterable
from typing import Literal

from app.documents.fields import stamp
from app.documents.link import LoggedFrame
from app.service.links.secrets import without_secrets

KEPT_FRAMES, KEPT_CHARACTERS = 20, 400
METERING = "MeterValues", "TransactionEvent", "StopTransaction"  # in any other frame, a value may be a password
_VALUE = r'"\s*:\s*)(?:"(?:[^"\\]|\\.)*"?|[-\d.]+)'
TAG = re.compile(r'("(?:idTag|parentIdTag|idToken|additionalIdToken)' + _VALUE)
SETTING = re.compile(r'("(?:value|attributeValue|actualValue|data)' + _VALUE)


class FrameLog:
    def __init__(self, frames: Iterable[LoggedFrame], now_s: int) -> None:
        self.frames = deque(frames, KEPT_FRAMES)
        self.now_s = now_s
        self.has_news = False

    def add(self, direction: Literal["in", "out"], text: str, action: str) -> None:
        shown = TAG.sub(r'\1"…"', text[:KEPT_CHARACTERS].encode(errors="replace").decode())
        if action not in METERING:
            shown = without_secrets(SETTING.sub(r'\1"…"', shown))
        self.frames.append({"at": stamp(self.now_s), "direction": direction, "text": shown})
        self.has_news = True
