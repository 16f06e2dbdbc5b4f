"""Puts the routes, the page and the middleware together."""

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.routing import compile_path

from leadone_service.gateway.guards.middleware import RequestMiddleware
from leadone_service.gateway.openapi import API_ROUTERS, openapi_document
from leadone_service.gateway.problems import ProblemError, invalid_field
from leadone_service.gateway.routes import review_page, sign_in
from leadone_service.gateway.state import Gateway
from leadone_service.page import routes as page

_EXPOSED_HEADERS = (
    "Location",
    "Retry-After",
    "X-Request-ID",
    "Idempotent-Replayed",
    "Content-Disposition",
    "WWW-Authenticate",
)


def create_app(gateway: Gateway) -> FastAPI:
    app = FastAPI(
        openapi_url=None,
        redirect_slashes=False,
        lifespan=lambda _: gateway.running(),
        middleware=_middleware(gateway),
        exception_handlers={HTTPException: _http_problem, RequestValidationError: _validation_problem},
    )
    for router in (*API_ROUTERS, page.router, review_page.router, sign_in.router):
        app.include_router(router)
    app.add_api_route("/openapi.json", lambda: JSONResponse(openapi_document()))
    return app


def _middleware(gateway: Gateway) -> list[Middleware]:
    """The outermost first."""
    guards = Middleware(RequestMiddleware, gateway=gateway)
    if not gateway.settings.cors_origins:
        return [guards]
    cors = Middleware(
        CORSMiddleware,
        allow_origins=gateway.settings.cors_origins,
        allow_methods=("GET", "POST", "PUT", "DELETE"),
        allow_headers=("*",),
        expose_headers=_EXPOSED_HEADERS,
    )
    return [cors, guards]


async def _http_problem(request: Request, error: HTTPException) -> Response:
    if error.status_code == 405:
        allowed = _methods_of(request.scope["path"]) or "GET"
        return ProblemError(405, f"This route takes {allowed}.", headers={"Allow": allowed}).response()
    detail = "There is no such route. /docs lists them." if error.detail == "Not Found" else error.detail
    return ProblemError(error.status_code, detail, headers=error.headers).response()


def _methods_of(path: str) -> str:
    """Starlette's own Allow header names only the first of the routes that share a path."""
    paths = openapi_document()["paths"]
    matching = (methods for pattern, methods in paths.items() if compile_path(pattern)[0].match(path))
    return ", ".join(next(matching, ())).upper()


async def _validation_problem(request: Request, error: RequestValidationError) -> Response:
    first = error.errors()[0]
    refusal = invalid_field(first["loc"][1:], first)
    return ProblemError(422, str(refusal), field=refusal.field).response()
