"""How long a finished analysis and its samples are kept."""

from dataclasses import dataclass
from typing import Self

from leadone_common.settings.service import Settings


@dataclass(frozen=True)
class Lifetimes:
    recording_s: float
    result_s: float

    def as_text(self) -> dict[str, str]:
        """For a script, since Lua would write a large number with an exponent."""
        return {
            "recording_ttl_ms": str(int(min(self.recording_s, self.result_s) * 1000)),
            "result_ttl_ms": str(int(self.result_s * 1000)),
        }


@dataclass(frozen=True)
class Retention:
    """`held` is for an unsigned result above `routine`, if the settings keep those for longer."""

    usual: Lifetimes
    held: Lifetimes | None

    @classmethod
    def of(cls, settings: Settings) -> Self:
        usual, held_s = Lifetimes(settings.recording_ttl_s, settings.result_ttl_s), settings.unsigned_ttl_s
        if held_s is None:
            return cls(usual, None)
        return cls(usual, Lifetimes(max(held_s, usual.recording_s), max(held_s, usual.result_s)))
