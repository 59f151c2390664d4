"""Describe the commands, settings and metrics of the code at hand as plain JSON."""

import tomllib
from enum import Enum
from pathlib import Path
from pkgutil import resolve_name
from typing import get_args, get_origin
from unittest.mock import patch

import typer
from prometheus_client.parser import text_string_to_metric_families

from app.settings import Settings

JSON_TYPES = {bool: "boolean", int: "integer", float: "number"}


def console_scripts():
    return tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]["scripts"]


def commands():
    """Each command's inputs as a JSON schema, by the words that call it."""
    found = {}
    for name, target in console_scripts().items():
        # Catching the call finds the Typer application wherever it is defined.
        with patch.object(typer.Typer, "__call__", autospec=True) as call:
            resolve_name(target)()
        found |= command_tree(name, typer.main.get_command(call.call_args.args[0]))
    return found


def command_tree(words, command):
    """Arguments go by their position, which is all that a caller knows of them. Hidden options are not public."""
    properties, required, position = {}, [], 0
    for parameter in (each for each in command.params if not each.hidden):
        names = [*parameter.opts, *parameter.secondary_opts]
        if parameter.param_type_name == "argument":
            names = [f"argument {(position := position + 1)}"]
        properties |= dict.fromkeys(names, _parameter_schema(parameter))
        required += names[:1] * parameter.required
    found = {words: {"type": "object", "properties": properties, "required": required}}
    for name, child in getattr(command, "commands", {}).items():
        found |= command_tree(f"{words} {name}", child)
    return found


def _parameter_schema(parameter):
    kind = parameter.type_descriptor.annotation
    kind = get_args(kind)[0] if get_origin(kind) is list else kind
    schema = {"type": JSON_TYPES.get(kind, "string"), "minimum": parameter.min, "maximum": parameter.max}
    if isinstance(kind, type) and issubclass(kind, Enum):
        schema["enum"] = [member.value for member in kind]
    schema = {keyword: value for keyword, value in schema.items() if value is not None}
    if parameter.multiple or parameter.nargs != 1:
        schema = {"type": "array", "items": schema}
    default = parameter.default.value if isinstance(parameter.default, Enum) else parameter.default
    return schema if parameter.required else schema | {"default": default}


def settings():
    """A JSON schema whose properties are the environment variables."""
    schema, prefix = Settings.model_json_schema(), Settings.model_config["env_prefix"]
    return schema | {
        "properties": {(prefix + name).upper(): each for name, each in schema["properties"].items()},
        "required": [(prefix + name).upper() for name in schema.get("required", [])],
    }


def metrics(client):
    """The type and labels of each metric that has a sample."""
    return {
        sample.name: {"type": family.type, "labels": dict.fromkeys(sorted(sample.labels), True)}
        for family in text_string_to_metric_families(client.get("/metrics").text)
        for sample in family.samples
    }
