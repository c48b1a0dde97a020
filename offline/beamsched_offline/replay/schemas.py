"""JSON schemas that Foxglove and Lichtblick can parse.

Their parser wants one plain `type` for each field, `properties` in each object, and no references.
"""

from typing import Any

import msgspec

Schema = dict[str, Any]


def _plain(node: Schema, definitions: Schema, wanted: str | None) -> Schema | None:
    """None for a field that is of several types. It is left out, and its values still come through."""
    if "$ref" in node:
        return _plain(definitions[node["$ref"].rsplit("/", 1)[1]], definitions, wanted)
    if "anyOf" in node:
        choices = [one for one in node["anyOf"] if one.get("type") != "null"]
        choices = choices if len(choices) == 1 else [one for one in choices if one.get("type") == wanted]
        return _plain(choices[0], definitions, wanted) if choices else None
    if "enum" in node:
        return node | {"type": "string"}
    if node["type"] == "array":
        return node | {"items": _plain(node["items"], definitions, wanted)}
    if node["type"] != "object":
        return node
    fields = node.get("properties", {})
    plain = {name: _plain(one, definitions, wanted) for name, one in fields.items()}
    return {
        "type": "object",
        "properties": {name: one for name, one in plain.items() if one is not None},
        "required": [name for name in node.get("required", ()) if "anyOf" not in fields[name]],
    }


def plain_schema(kind: type, symbol_types: set[type]) -> Schema | None:
    """A symbol is a number or a name. It is in the schema if all of a journal's symbols are of one type."""
    schema, wanted = msgspec.json.schema(kind), "string" if str in symbol_types else "integer"
    return _plain(schema, schema["$defs"], wanted if len(symbol_types) < 2 else None)
