"""Whom a webhook trusts, and the certificate that it shows."""

import ssl
from pathlib import Path

import httpx

from leadone.errors import InputError
from leadone_common.settings.webhooks import Webhook


def tls_context(webhook: Webhook) -> ssl.SSLContext:
    """`ca_file` adds to the public authorities, since a private server may take tokens from a public one."""
    context = httpx.create_ssl_context()
    if webhook.ca_file:
        read_credential("ca_file", webhook.ca_file)
        try:
            context.load_verify_locations(webhook.ca_file)
        except ssl.SSLError:
            raise InputError("ca_file must hold certificates in PEM.") from None
    if webhook.client_cert_file:
        read_credential("client_cert_file", webhook.client_cert_file)
        if webhook.client_key_file:
            read_credential("client_key_file", webhook.client_key_file)
        try:
            # Given no password, OpenSSL would wait for one to be typed.
            context.load_cert_chain(webhook.client_cert_file, webhook.client_key_file, password="")
        except ssl.SSLError:
            raise InputError(
                "client_cert_file must hold a certificate in PEM, and it or client_key_file that certificate's "
                "key, with no passphrase."
            ) from None
    return context


def read_credential(setting: str, path: Path) -> bytes:
    """Its error leaves out the path, where someone may have pasted the key itself."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {setting}: {error.strerror}.") from None


def describe_connection_error(error: BaseException) -> str:
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, ssl.SSLError):
        cause = cause.__cause__ or cause.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        return "The TLS handshake failed: the certificate is not trusted, out of date, or for another host."
    # These two mean only that the socket had nothing to give, or would take no more.
    if cause is None or isinstance(cause, ssl.SSLWantReadError | ssl.SSLWantWriteError):
        return "The connection failed."
    return "The TLS handshake failed."
