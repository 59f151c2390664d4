"""List what a client of an old release would miss in a new one. Each finding is a line that says where and what."""

from dataclasses import dataclass, replace
from functools import reduce
from math import inf, isclose
from operator import getitem

LOWER_BOUNDS = "minLength", "minItems", "minProperties"
UPPER_BOUNDS = "maxLength", "maxItems", "maxProperties"
# Whether one of these is looser than another cannot be told here, so any change counts.
OPAQUE_RULES = "pattern", "format", "multipleOf", "uniqueItems", "prefixItems", "allOf", "not", "dependentRequired"


def answer_changes(old, new, where="answer"):
    """An answer may gain fields, at any depth. Numbers may differ only by the rounding of another machine."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            yield from answer_changes(value, new[name], f"{where}.{name}") if name in new else [f"{where}.{name}: gone"]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from answer_changes(*pair, f"{where}[{index}]")
    elif {type(old), type(new)} <= {int, float}:
        if not isclose(old, new, rel_tol=1e-9, abs_tol=1e-9):
            yield f"{where}: {old} became {new}"
    elif type(old) is not type(new) or old != new:
        yield f"{where}: {old!r} became {new!r}"


def input_breaks(old, new, where):
    """Compare two JSON schemas of something that a user gives."""
    return list(Comparison(old, new).schemas(old, new, where))


def command_breaks(old, new):
    for words, schema in old.items():
        yield from input_breaks(schema, new[words], words) if words in new else [f"{words}: gone"]


def openapi_breaks(old, new):
    """Schemas are compared by their content, so a component may be renamed."""
    for path, operations in old["paths"].items():
        for method, operation in operations.items():
            where = f"{method.upper()} {path}"
            if (today := new["paths"].get(path, {}).get(method)) is None:
                yield f"{where}: gone"
                continue
            yield from Comparison(old, new).requests(operation, today, where)
            yield from Comparison(old, new, is_input=False).responses(operation["responses"], today["responses"], where)


@dataclass(frozen=True)
class Comparison:
    """An input must accept all that it did. An answer must hold all that it did, in the types that it had."""

    old_document: dict
    new_document: dict
    is_input: bool = True
    entered: frozenset = frozenset()  # the pairs of references being compared, so that a recursive schema ends

    def requests(self, old, new, where):
        if new.get("security") and not old.get("security"):
            yield f"{where}: a key is newly required"
        yield from self.schemas(_parameters(old), _parameters(new), f"{where} parameters")
        before, after = old.get("requestBody", {}), new.get("requestBody", {})
        if after.get("required") and not before.get("required"):
            yield f"{where} body: newly required"
        yield from self._entries(before.get("content", {}), after.get("content", {}), f"{where} body")

    def responses(self, old, new, where):
        for status in old:
            if status not in new:
                yield f"{where} {status}: gone"
                continue
            before, after = _resolved(self.old_document, old[status]), _resolved(self.new_document, new[status])
            for part in ("content", "headers"):
                yield from self._entries(before.get(part, {}), after.get(part, {}), f"{where} {status}")

    def _entries(self, old, new, where):
        """Media types or headers, each with a schema."""
        for name, entry in old.items():
            if name in new:
                yield from self.schemas(entry.get("schema", {}), new[name].get("schema", {}), f"{where} {name}")
            else:
                yield f"{where} {name}: gone"

    def schemas(self, old, new, where):
        """Each old alternative needs a new one that breaks nothing. Failing that, the nearest is reported."""
        if self.is_input and old.keys() & {"default", "x-default"}:  # a body's fields have the second
            defaults = (each.get("default", each.get("x-default")) for each in (old, new))
            yield from answer_changes(*defaults, f"{where} default")
        olds, news = _alternatives(self.old_document, old), _alternatives(self.new_document, new)
        for before in olds:
            fitting = [after for after in news if self._fits(before, after)]
            findings = [list(self._alternative(before, after, where)) for after in fitting]
            yield from min(findings, key=len, default=[f"{where}: type {before.get('type', 'any')} gone"])
        for after in () if self.is_input else news:
            if not any(self._fits(before, after) for before in olds):
                yield f"{where}: may newly be {after.get('type', 'anything')}"

    def _fits(self, old, new):
        narrow, wide = (each.get("type") for each in ((old, new) if self.is_input else (new, old)))
        return wide in (None, narrow) or (narrow, wide) == ("integer", "number")

    def _alternative(self, old, new, where):
        if (references := (old.get("$ref"), new.get("$ref"))) in self.entered:
            return
        inner = replace(self, entered=self.entered | {references}) if any(references) else self
        if (before := _choices(old)) and (after := _choices(new)):
            yield from (f"{where}: value {value!r} gone" for value in before if value not in after)
        if self.is_input:
            yield from (f"{where}: {keyword} narrowed" for keyword in _narrowed(old, new))
        yield from inner._fields(old, new, where)
        for keyword in ("items", "additionalProperties", "propertyNames"):
            before, after = (_as_schema(each.get(keyword, True)) for each in (old, new))
            if before is not None and after is not None and (before or after):
                yield from inner.schemas(before, after, f"{where}[{keyword}]")

    def _fields(self, old, new, where):
        for keyword in ("properties", "patternProperties"):
            for name, schema in old.get(keyword, {}).items():
                if name in new.get(keyword, {}):
                    yield from self.schemas(schema, new[keyword][name], f"{where}.{name}")
                else:
                    yield f"{where}.{name}: gone"
        before, after = set(old.get("required", [])), set(new.get("required", []))
        if self.is_input:
            yield from (f"{where}.{name}: newly required" for name in sorted(after - before))
        else:
            optional = set(new.get("properties", {})) - after
            yield from (f"{where}.{name}: may newly be absent" for name in sorted(before & optional))


def _parameters(operation):
    """An operation's parameters as the fields of one object."""
    named = {f"{each['in']}.{each['name']}": each for each in operation.get("parameters", [])}
    return {
        "properties": {name: each["schema"] for name, each in named.items()},
        "required": [name for name, each in named.items() if each.get("required")],
    }


def _resolved(document, node):
    return reduce(getitem, node["$ref"].split("/")[1:], document) | node if "$ref" in node else node


def _alternatives(document, schema):
    """The schemas that a value may match, each with at most one type."""
    schema = dict(_resolved(document, schema))
    options = schema.pop("anyOf", None) or schema.pop("oneOf", None)
    if options is None and isinstance(schema.get("type"), list):
        options = [{"type": name} for name in schema["type"]]
    return [schema | each for option in options for each in _alternatives(document, option)] if options else [schema]


def _as_schema(value):
    """In JSON Schema, true allows anything and false nothing."""
    return {} if value is True else None if value is False else value


def _is_closed(schema):
    return schema.get("additionalProperties") is False


def _choices(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _lowest(schema):
    return max((schema.get("minimum", -inf), 0), (schema.get("exclusiveMinimum", -inf), "exclusiveMinimum" in schema))


def _highest(schema):
    return min((schema.get("maximum", inf), 0), (schema.get("exclusiveMaximum", inf), -("exclusiveMaximum" in schema)))


def _narrowed(old, new):
    """The keywords by which the new schema refuses a value that the old one accepted."""
    is_narrowed = {
        "minimum": _lowest(new) > _lowest(old),
        "maximum": _highest(new) < _highest(old),
        "enum": _choices(new) and not _choices(old),
        "additionalProperties": _is_closed(new) and not _is_closed(old),
        **{keyword: new.get(keyword, 0) > old.get(keyword, 0) for keyword in LOWER_BOUNDS},
        **{keyword: new.get(keyword, inf) < old.get(keyword, inf) for keyword in UPPER_BOUNDS},
        **{keyword: keyword in new and new[keyword] != old.get(keyword) for keyword in OPAQUE_RULES},
    }
    return [keyword for keyword, narrowed in is_narrowed.items() if narrowed]
