"""Rewrites JSON Schema into the subset that client generators get right. It allows the same JSON as before."""

from typing import Any

Schema = dict[str, Any]

_TUPLE_KEYWORD = "prefixItems"


def make_portable(schema: Schema) -> None:
    """In place, and through every nested schema."""
    if schema.get("type") == "number":
        # A bare number becomes a decimal type, which Kotlin sends as a string.
        schema.setdefault("format", "double")
    if _TUPLE_KEYWORD in schema:
        first, *others = schema.pop(_TUPLE_KEYWORD)
        if any(other != first for other in others):
            raise TypeError("Generators cannot type a tuple of mixed items. Use a model with named fields.")
        schema["items"] = first
    if schema.get("default") in (None, [], {}):
        schema.pop("default", None)  # These say nothing, and come out as literals of the wrong type.
    nested = [*schema.get("properties", {}).values(), *schema.get("anyOf", ())]
    for each in (*nested, schema.get("items"), schema.get("additionalProperties")):
        if isinstance(each, dict):
            make_portable(each)


def make_optional_not_null(schema: Schema) -> None:
    """For a query parameter or a form's field, which can be left out but has no way to say null."""
    if "anyOf" in schema:
        schema |= schema.pop("anyOf")[0]


def name_clashing_enums(schemas: dict[str, Schema]) -> None:
    """An inline enum becomes a nested type named after its field, which would hide a class of that name."""
    for name, schema in list(schemas.items()):
        for field_name, field in schema.get("properties", {}).items():
            if "enum" in field and field_name.title().replace("_", "") == name:
                schemas[f"{name}Name"] = field | {"title": f"{name}Name"}
                schema["properties"][field_name] = {"$ref": f"#/components/schemas/{name}Name"}
