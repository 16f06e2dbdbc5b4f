"""How settings are read from text. No error quotes a value, since any may be a secret."""

import json
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, StringConstraints

KEYLESS_CLIENT = "local"


def _from_json(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        return json.loads(value)
    except json.JSONDecodeError as error:
        raise ValueError(f"must be JSON ({error.msg} at character {error.pos})") from None


def _from_json_or_commas(value: object) -> object:
    if isinstance(value, str) and not value.lstrip().startswith("["):
        return value.replace(",", " ").split()
    return _from_json(value)


def url_with_scheme(*schemes: str) -> AfterValidator:
    def check(url: str) -> str:
        try:
            parts = urlsplit(url)
            is_whole = parts.path if parts.scheme == "unix" else parts.hostname and parts.port != 0
            if parts.scheme in schemes and is_whole and url.isprintable():
                return url
        except ValueError:
            pass  # Its message can quote a password.
        raise ValueError(f"must be a URL that starts with {' or '.join(f'{each}://' for each in schemes)}")

    return AfterValidator(check)


FROM_JSON = BeforeValidator(_from_json)
FROM_LIST = BeforeValidator(_from_json_or_commas)
ClientName = Annotated[str, StringConstraints(min_length=1, max_length=128)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)
