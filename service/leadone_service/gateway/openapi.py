"""The OpenAPI document. `python -m leadone_service.gateway.openapi > openapi/openapi.json` saves it."""

import json
from functools import cache
from typing import Any

from fastapi import APIRouter
from fastapi.openapi.utils import get_openapi

import leadone
from leadone.result import DISCLAIMER
from leadone_service.gateway.guards.access import SECURITY_SCHEMES
from leadone_service.gateway.portable_schema import make_optional_not_null, make_portable, name_clashing_enums
from leadone_service.gateway.problems import Problem, documented
from leadone_service.gateway.review_schemas import CorrectionRequest, SignatureRequest, SymptomsRequest
from leadone_service.gateway.routes import (
    analyses,
    reports,
    review,
    status,
    streams,
    submission,
    symptoms,
    tokens,
)
from leadone_service.gateway.schemas import SamplesBody, StreamOptions, StreamPart, TokenRequest, UploadForm

API_ROUTERS = (
    submission.router,
    analyses.router,
    reports.router,
    review.router,
    streams.router,
    symptoms.router,
    tokens.router,
    status.router,
)

# Generated clients name their classes after the schemas, so those keep the names that were released.
_RELEASED_NAMES = {"AnalysisResponse": "Analysis"}
_EVERYWHERE = documented({403: "The server has no keys, and the Host or Origin header is foreign."})


@cache
def openapi_document() -> dict[str, Any]:
    api = APIRouter()
    for router in API_ROUTERS:
        api.include_router(
            router, responses=_EVERYWHERE, generate_unique_id_function=lambda route: route.name
        )
    document = get_openapi(
        title="leadone",
        version=leadone.__version__,
        description=f"Reads a single-lead ECG as normal, AF, other or noisy, with the evidence. {DISCLAIMER}",
        routes=api.routes,
    )
    document["components"]["securitySchemes"] = SECURITY_SCHEMES
    schemas = document["components"]["schemas"]
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    read_by_hand = (Problem, SamplesBody, UploadForm, StreamOptions, StreamPart, TokenRequest)
    for model in (*read_by_hand, CorrectionRequest, SignatureRequest, SymptomsRequest):
        schema = model.model_json_schema(ref_template="#/components/schemas/{model}")
        schemas |= schema.pop("$defs", {}) | {model.__name__: schema}
    for field in schemas["UploadForm"]["properties"].values():
        make_optional_not_null(field)
    for schema in schemas.values():
        make_portable(schema)
    name_clashing_enums(schemas)
    for path in document["paths"].values():
        for operation in path.values():
            _correct(operation)
    return _with_released_names(document)


def _correct(operation: dict[str, Any]) -> None:
    """Adds the key, and fixes what FastAPI assumes: its own error shape, and nulls in a query."""
    responses = operation["responses"]
    if "application/json" in responses.get("422", {}).get("content", {}):
        del responses["422"]
    operation["responses"] = dict(sorted(responses.items()))
    if "401" in responses:
        operation["security"] = [*({name: []} for name in SECURITY_SCHEMES), {}]  # A server may have no keys.
    for parameter in operation.get("parameters", []):
        make_optional_not_null(parameter["schema"])
        make_portable(parameter["schema"])


def _with_released_names(document: dict[str, Any]) -> dict[str, Any]:
    text = json.dumps(document)
    for class_name, released_name in _RELEASED_NAMES.items():
        text = text.replace(f'{class_name}"', f'{released_name}"')
    renamed: dict[str, Any] = json.loads(text)
    return renamed


if __name__ == "__main__":
    print(json.dumps(openapi_document(), indent=2))
