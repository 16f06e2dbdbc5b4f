"""Serves the page, the API viewer, their assets and the synthetic examples. None needs a key."""

from functools import cache
from hashlib import sha256
from importlib.resources import files
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response

from leadone_service.page.examples import EXAMPLE_NAMES, request_body

router = APIRouter(include_in_schema=False)

_STATIC_DIR = Path(__file__).parent / "static"
_SWAGGER_UI_FILES = ("swagger-ui-bundle.js", "swagger-ui.css")
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; img-src 'self'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    # Revalidated on each use, so that an upgrade never mixes old scripts with new.
    "Cache-Control": "no-cache",
}


@router.get("/")
def page(request: Request) -> Response:
    return asset(request, "index.html")


@router.get("/docs")
def api_viewer(request: Request) -> Response:
    response = asset(request, "docs.html")
    # Swagger UI keeps its icons in its style sheet, and shows an SVG answer from memory.
    response.headers["Content-Security-Policy"] = f"{_POLICY} data: blob:"
    return response


@router.get("/examples/{name}")
def example(name: str) -> Response:
    if name not in EXAMPLE_NAMES:
        raise HTTPException(404, f"The example must be one of: {', '.join(EXAMPLE_NAMES)}.")
    return Response(request_body(name), media_type="application/json", headers=_HEADERS)


@router.get("/static/{name}")
def asset(request: Request, name: str) -> Response:
    if name not in _assets():
        raise HTTPException(404, "There is no such file.")
    content, etag = _assets()[name]
    headers = _HEADERS | {"ETag": etag}
    if request.headers.get("if-none-match") == etag:
        return Response(status_code=304, headers=headers)
    return Response(content, media_type=_MEDIA_TYPES[Path(name).suffix], headers=headers)


@cache
def _assets() -> dict[str, tuple[bytes, str]]:
    """Each file's content and ETag. Requests choose among these names and never touch the disk."""
    own = (path for path in _STATIC_DIR.iterdir() if path.suffix in _MEDIA_TYPES)
    swagger_ui = (files("fastapi_swagger.resources") / name for name in _SWAGGER_UI_FILES)
    contents = {file.name: file.read_bytes() for file in (*own, *swagger_ui)}
    return {name: (content, f'"{sha256(content).hexdigest()[:16]}"') for name, content in contents.items()}
