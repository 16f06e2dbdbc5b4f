"""The people within a client."""

from hashlib import sha256
from typing import Self

import orjson
from pydantic import BaseModel


class User(BaseModel, frozen=True):
    """The same subject under another issuer or another client is another user.

    `account` stands for all three in the store's keys, wherever a client's name stands for its API key.
    """

    account: str
    issuer: str
    subject: str

    @classmethod
    def of(cls, client: str, issuer: str, subject: str) -> Self:
        digest = sha256(orjson.dumps([client, issuer, subject])).hexdigest()
        return cls(account=f"user:{digest[:32]}", issuer=issuer, subject=subject)
