"""Keeping the secrets in a charger's configuration from being shown."""

import json
import re
from typing import Any

HIDDEN = "***"
# Vendors add keys of their own, so any name that sounds like a secret is taken for one.
SECRET_NAME = re.compile(
    r"key(?!s)|pass(?!ive)|pwd|psk|secret|token|credential|(?<![a-z])pin(?!g)|pin$|puk|idtag$", re.I
)
# One of the service's keys, as text or in hex, and the user, password and query of an address.
SECRET_PART = re.compile(r"vf_[\w-]+|76665f[0-9a-f]{20,}|(?<=://)[^/\s]*(?=@)|(?<=\?)\S*=\S*", re.I)


def shown_value(name: str, value: str) -> str:
    is_switch = value.lower() in ("true", "false", "")
    return HIDDEN if SECRET_NAME.search(name) and not is_switch else without_secrets(value)


def without_secrets(text: str) -> str:
    return SECRET_PART.sub(HIDDEN, text)


def payload_without_secrets(payload: dict[str, Any]) -> dict[str, Any]:
    def masked(entry: dict[str, Any]) -> dict[str, Any]:
        return {name: without_secrets(value) if isinstance(value, str) else value for name, value in entry.items()}

    copy: dict[str, Any] = json.loads(json.dumps(payload), object_hook=masked)
    return copy
