"""Rate limits, which all gateways share through the store."""

from leadone_common.store.errors import StoreCannotWriteError
from leadone_common.store.scripts import RunScript

# A gateway draws a tenth of a second's allowance at a time, which spares most requests a round trip.
_DRAWS_A_MINUTE = 600
_MAX_ACCOUNTS = 10_000


class Allowances:
    def __init__(self, run_script: RunScript) -> None:
        self._run = run_script
        self._unspent: dict[str, int] = {}

    async def spend(self, account: str, per_minute: int) -> float:
        """Counts one request. Returns the seconds to wait, or 0."""
        drawn = 0
        if account not in self._unspent:
            drawn = max(1, per_minute // _DRAWS_A_MINUTE)
            try:
                wait_ms = await self._run("spend_allowance", account, per_minute, drawn)
            except StoreCannotWriteError:
                return 0  # Reads must go on, and nothing else can.
            if wait_ms:
                return float(wait_ms) / 1000
        if unspent := self._unspent.pop(account, 0) + drawn - 1:
            self._unspent[account] = unspent
        if len(self._unspent) > _MAX_ACCOUNTS:
            del self._unspent[next(iter(self._unspent))]
        return 0
