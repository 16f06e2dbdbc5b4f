"""Today's OpenAPI document takes all that each release's took, and answers nothing that its clients cannot read."""

import copy
import json
from pathlib import Path

import pytest

from leadone_service.gateway.openapi import openapi_document

FROZEN = Path(__file__).parent / "frozen"
LIMITS = {"minimum": 1, "exclusiveMinimum": 1, "minLength": 1, "minItems": 1}
LIMITS |= {"maximum": -1, "exclusiveMaximum": -1, "maxLength": -1, "maxItems": -1}


def _inlined(value, schemas):
    if isinstance(value, list):
        return [_inlined(each, schemas) for each in value]
    if not isinstance(value, dict):
        return value
    if "$ref" in value:
        return _inlined(schemas[value["$ref"].rpartition("/")[2]], schemas)
    return {name: _inlined(each, schemas) for name, each in value.items()}


def _operations(document):
    paths = _inlined(document["paths"], document["components"]["schemas"])
    return {f"{method} {path}": each for path, methods in paths.items() for method, each in methods.items()}


def _schema_breaks(old, new, place, *, is_input):
    old_kinds, new_kinds = (
        {each.get("type"): each for each in one.get("anyOf", [one])} for one in (old, new)
    )
    if old_kinds.keys() - new_kinds.keys() if is_input else new_kinds.keys() - old_kinds.keys():
        yield f"{place}: another type"
    for kind in old_kinds.keys() & new_kinds.keys():
        yield from _breaks_of_one_type(old_kinds[kind], new_kinds[kind], place, is_input=is_input)


def _breaks_of_one_type(old, new, place, *, is_input):
    sent, taken = (old, new) if is_input else (new, old)
    if "enum" in taken and not ("enum" in sent and set(sent["enum"]) <= set(taken["enum"])):
        yield f"{place}: other values"
    if not set(taken.get("required", ())) <= set(sent.get("required", ())):
        yield f"{place}: other required fields"
    for limit, sign in LIMITS.items():
        if is_input and limit in new and (limit not in old or sign * new[limit] > sign * old[limit]):
            yield f"{place}: a stricter {limit}"
    for name, field in old.get("properties", {}).items():
        if name in new.get("properties", {}):
            yield from _schema_breaks(field, new["properties"][name], f"{place}.{name}", is_input=is_input)
        else:
            yield f"{place}.{name}: removed"
    for nested in ("items", "additionalProperties", "propertyNames"):
        if isinstance(old.get(nested), dict):
            yield from _schema_breaks(old[nested], new.get(nested, {}), f"{place}[]", is_input=is_input)


def _as_object(parameters):
    return {
        "properties": {each["name"]: each["schema"] for each in parameters},
        "required": [each["name"] for each in parameters if each.get("required")],
    }


def _content_breaks(old, new, place, *, is_input):
    for media_type, content in old.get("content", {}).items():
        if media_type in new.get("content", {}):
            schema = new["content"][media_type].get("schema", {})
            yield from _schema_breaks(content.get("schema", {}), schema, place, is_input=is_input)
        else:
            yield f"{place} {media_type}: removed"


def breaks(released, current):
    operations = _operations(current)
    for place, old in _operations(released).items():
        new = operations.get(place)
        if new is None or new["operationId"] != old["operationId"]:
            yield f"{place}: removed or renamed"
            continue
        parameters = (_as_object(each.get("parameters", [])) for each in (old, new))
        yield from _schema_breaks(*parameters, place, is_input=True)
        if new.get("requestBody", {}).get("required") and "requestBody" not in old:
            yield f"{place}: needs a body"
        yield from _content_breaks(
            old.get("requestBody", {}), new.get("requestBody", {}), place, is_input=True
        )
        for status, response in old["responses"].items():
            yield from _content_breaks(
                response, new["responses"].get(status, {}), f"{place} {status}", is_input=False
            )


@pytest.fixture(scope="module")
def released():
    return json.loads((FROZEN / "openapi-0.2.0.json").read_text())


def test_nothing_breaks_a_client_of_0_2_0(released):
    assert list(breaks(released, openapi_document())) == []
    assert released["components"]["schemas"].keys() <= openapi_document()["components"]["schemas"].keys()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda schemas, paths: paths.pop("/v1/uploads"), "removed or renamed"),
        (lambda schemas, paths: schemas["Result"]["properties"].pop("summary"), "summary: removed"),
        (
            lambda schemas, paths: schemas["Result"]["properties"]["label"]["enum"].append("vt"),
            "other values",
        ),
        (
            lambda schemas, paths: schemas["Result"]["properties"]["summary"].update(type="array"),
            "another type",
        ),
        (lambda schemas, paths: schemas["SamplesBody"]["required"].append("unit"), "other required fields"),
        (
            lambda schemas, paths: schemas["StreamPart"]["properties"]["samples"].update(maxItems=9),
            "stricter",
        ),
        (
            lambda schemas, paths: paths["/v1/analyses"]["get"]["parameters"][0].update(required=True),
            "required",
        ),
    ],
)
def test_each_kind_of_break_is_noticed(released, change, named):
    changed = copy.deepcopy(released)
    change(changed["components"]["schemas"], changed["paths"])
    assert any(named in each for each in breaks(released, changed))
