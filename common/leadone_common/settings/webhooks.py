"""One webhook's settings, which docs/webhooks.md describes. Only workers open the files that they name."""

import base64
import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, StringConstraints, field_validator, model_validator

from leadone_common.settings.fields import FROM_LIST, KEYLESS_CLIENT, ClientName, Strict, url_with_scheme

_MIN_SECRET_BYTES = 16
_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
_HEADER_VALUE = re.compile(r"[!-~]([ -~]*[!-~])?")
_OWN_HEADERS = ("content-length", "transfer-encoding", "webhook-id", "webhook-signature", "webhook-timestamp")
_ABSOLUTE_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:\S+")
_HL7_PARTIES = {"sending_application", "sending_facility", "receiving_application", "receiving_facility"}

_Text = Annotated[str, StringConstraints(min_length=1, strip_whitespace=True)]


class OAuth2(Strict):
    token_url: Annotated[str, url_with_scheme("https", "http")] = Field(repr=False)
    client_id: _Text
    scope: str | None = None
    client_secret: _Text | None = Field(default=None, repr=False)
    private_key_file: Path | None = None
    key_id: _Text | None = None

    @model_validator(mode="after")
    def _has_one_credential(self) -> Self:
        if (self.client_secret is None) == (self.private_key_file is None):
            raise ValueError("needs either client_secret or private_key_file")
        return self


class Webhook(Strict):
    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$")
    url: Annotated[str, url_with_scheme("https", "http", "mllps", "mllp")] = Field(repr=False)
    format: Literal["json", "fhir", "fhir-transaction", "hl7v2"] = "json"
    clients: tuple[ClientName, ...] = (KEYLESS_CLIENT,)
    events: tuple[Literal["analysis.succeeded", "analysis.failed", "analysis.signed"], ...] = Field(
        default=("analysis.succeeded", "analysis.failed"), min_length=1
    )

    secret: Annotated[tuple[str, ...], FROM_LIST] = Field(default=(), min_length=1, repr=False)
    oauth2: OAuth2 | None = None
    headers: dict[str, str] = Field(default={}, repr=False)
    ca_file: Path | None = None
    client_cert_file: Path | None = None
    client_key_file: Path | None = None

    patient_id_system: _Text | None = None
    attach_pdf: bool = False
    sending_application: str = "leadone"
    sending_facility: str = ""
    receiving_application: str = ""
    receiving_facility: str = ""

    @property
    def signing_keys(self) -> list[bytes]:
        return [_signing_key(secret) for secret in self.secret]

    @property
    def is_mllp(self) -> bool:
        return urlsplit(self.url).scheme in ("mllp", "mllps")

    @field_validator("secret")
    @classmethod
    def _secrets_decode(cls, secrets: tuple[str, ...]) -> tuple[str, ...]:
        for secret in secrets:
            _signing_key(secret)
        return secrets

    @field_validator("headers")
    @classmethod
    def _headers_can_be_sent(cls, headers: dict[str, str]) -> dict[str, str]:
        for name, value in headers.items():
            if not (_HEADER_NAME.fullmatch(name) and _HEADER_VALUE.fullmatch(value)):
                raise ValueError("each needs a name of one word, and a value of printable ASCII on one line")
            if name.lower() in _OWN_HEADERS:
                raise ValueError(f"{name} is set by leadone")
        return {name.lower(): value for name, value in headers.items()}

    @model_validator(mode="after")
    def _fits_its_transport(self) -> Self:
        url = urlsplit(self.url)
        if self.is_mllp:
            if self.format != "hl7v2":
                raise ValueError('MLLP needs format = "hl7v2"')
            if url.port is None or url.username is not None or url.path.strip("/") or url.query:
                raise ValueError(f"url must be {url.scheme}://host:port")
            if self.oauth2 or self.headers:
                raise ValueError("MLLP carries neither oauth2 nor headers")
        addresses = [self.url, *([self.oauth2.token_url] if self.oauth2 else [])]
        uses_tls = any(urlsplit(each).scheme in ("https", "mllps") for each in addresses)
        if (self.ca_file or self.client_cert_file) and not uses_tls:
            raise ValueError("ca_file and client_cert_file need an https:// or mllps:// url")
        if self.client_key_file and not self.client_cert_file:
            raise ValueError("client_key_file needs client_cert_file")
        return self

    @model_validator(mode="after")
    def _says_who_is_calling(self) -> Self:
        has_password = urlsplit(self.url).username is not None
        if sum([has_password, self.oauth2 is not None, "authorization" in self.headers]) > 1:
            raise ValueError("use only one of oauth2, an Authorization header and a password in the url")
        if not any(
            [self.secret, self.oauth2, self.headers, self.client_cert_file, has_password, self.is_mllp]
        ):
            raise ValueError("needs a secret, unless oauth2, headers or client_cert_file says who is calling")
        return self

    @model_validator(mode="after")
    def _fits_its_format(self) -> Self:
        if self.format != "hl7v2" and (misplaced := _HL7_PARTIES & self.model_fields_set):
            raise ValueError(f'{min(misplaced)} needs format = "hl7v2"')
        if self.format == "json" and self.attach_pdf:
            raise ValueError("attach_pdf needs a FHIR or HL7 format")
        system = self.patient_id_system
        if self.format.startswith("fhir") and system and not _ABSOLUTE_URI.fullmatch(system):
            raise ValueError("patient_id_system must be a URI for FHIR, such as https://... or urn:oid:...")
        return self


def _signing_key(secret: str) -> bytes:
    try:
        key = base64.b64decode(secret.removeprefix("whsec_").rstrip("=") + "==")
    except ValueError:
        key = b""
    if not secret.startswith("whsec_") or len(key) < _MIN_SECRET_BYTES:
        raise ValueError(f"must be whsec_ and then at least {_MIN_SECRET_BYTES} random bytes in base64")
    return key
