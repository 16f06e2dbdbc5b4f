"""The entries of `LEADONE_TOKEN_ISSUERS`."""

from ipaddress import ip_address
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, StringConstraints

from leadone_common.settings.fields import ClientName, Strict, url_with_scheme

_Text = Annotated[str, StringConstraints(min_length=1)]


def is_on_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def _issuer_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme == "http" and not is_on_loopback(url):
        raise ValueError("must start with https://, unless the provider is on loopback")
    if parts.query or parts.fragment or "@" in parts.netloc:
        raise ValueError("must have no user, query or fragment")
    if "/.well-known/" in parts.path:
        raise ValueError("must be the tokens' iss, without /.well-known/openid-configuration")
    return url


class SignIn(Strict):
    """How the page is registered with the provider, as a public client."""

    client_id: _Text
    label: _Text | None = None
    scope: _Text = "openid profile leadone.read leadone.review"
    parameters: dict[str, str] = Field({})


class TokenIssuer(Strict):
    """docs/access.md describes each field."""

    issuer: Annotated[str, url_with_scheme("https", "http"), AfterValidator(_issuer_url)]
    audience: _Text
    client: ClientName
    sign_in: SignIn | None = None
