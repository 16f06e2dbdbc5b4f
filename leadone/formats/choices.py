"""Picks one lead and one recording, or lists what there is to pick from."""

from collections.abc import Sequence

from leadone.errors import InputError
from leadone.formats.names import (
    is_other_unit,
    lead_label,
    monitor_lead,
    names_ecg,
    names_other_measure,
    printable_name,
    standard_lead,
    voltage_unit,
    words_of,
)

_MAX_LISTED = 20
_ALWAYS_JOINED_S = 3600.0
_MIN_FILLED_SHARE = 0.1


def pick_lead(names: Sequence[str], wanted: str | None, likely: Sequence[int] | None = None) -> int:
    """The index of the wanted channel; by default lead I, or else the only likely one.

    `likely` are the channels that may be an ECG; by default those named so, or else all.
    """
    if likely is None:
        likely = [index for index, name in enumerate(names) if names_ecg(name)] or range(len(names))
    if wanted is not None:
        return _find_lead(names, wanted, likely)
    best = [index for index in likely if standard_lead(names[index]) == "I"]
    best = best or [index for index in likely if not monitor_lead(names[index])] or list(likely)
    if len(best) == 1:
        return best[0]
    if not best:
        raise InputError(
            "Nothing in the file looks like an ECG waveform; heart rates and RR intervals cannot be used. "
            f"Pass lead if one of these is the ECG: {_list_leads(names, range(len(names)))}.",
            "lead",
        )
    raise InputError(
        f"The file has several signals that could be the ECG. Pass lead with one's name or number: "
        f"{_list_leads(names, best)}.",
        "lead",
    )


def pick_channel(names: Sequence[str], units: Sequence[str], wanted: str | None) -> int:
    """As `pick_lead`, for a recorder's channels, among which are pressures, breathing and heart rates."""
    electric = [index for index, unit in enumerate(units) if not is_other_unit(unit)]
    named = [index for index in electric if names_ecg(names[index])]
    plain = [index for index in electric if not names_other_measure(names[index])]
    return pick_lead(names, wanted, [index for index in named if index in plain] or named or plain)


def _find_lead(names: Sequence[str], wanted: str, likely: Sequence[int]) -> int:
    if wanted.isdecimal() and len(wanted) < 5 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    lead, words = standard_lead(wanted), words_of(wanted)
    for matches in (
        [name.strip() == wanted for name in names],
        [bool(words) and words in (words_of(name), words_of(printable_name(name))) for name in names],
        [bool(words) and words == [w for w in words_of(name) if not voltage_unit(w)] for name in names],
        [bool(words) and words == words_of(name.partition("(")[0]) for name in names],
        [lead is not None and standard_lead(name) == lead for name in names],
    ):
        if any(matches):
            return next((index for index in likely if matches[index]), matches.index(True))
    # A single-lead device rarely names its lead; `lead=I` over a mixed folder must not refuse its files.
    if lead == "I" and len(likely) == 1:
        only = names[likely[0]]
        if not standard_lead(only) and not monitor_lead(only):
            return likely[0]
    raise InputError(
        f"The file has no such lead. Pass lead with one of these names or numbers: "
        f"{_list_leads(names, range(len(names)))}.",
        "lead",
    )


def _list_leads(names: Sequence[str], indices: Sequence[int]) -> str:
    if len(names) == 1:
        # What stands above a lone column may be a title, with a person's name in it.
        return _list([(1, lead_label(names[0]) or "")], 1)
    return _list([(index + 1, printable_name(names[index])) for index in indices[:_MAX_LISTED]], len(indices))


def pick_recording(descriptions: Sequence[str], wanted: int | None) -> int:
    """The index of the wanted recording, which may be left out only when there is just one."""
    count = len(descriptions)
    if count == 0:
        raise InputError("The file holds no ECG recording. Record one, then export again.")
    if wanted is None and count == 1:
        return 0
    if wanted is not None and wanted <= count:
        return wanted - 1
    choices = _list(list(enumerate(descriptions[:_MAX_LISTED], 1)), count)
    holds = "one recording" if count == 1 else f"{count} recordings"
    raise InputError(
        f"The file holds {holds}. Pass recording with one of these numbers: {choices}.", "recording"
    )


def must_pick_stretch(filled_s: float, total_s: float, stretch_count: int) -> bool:
    """A Holter recording has gaps too. Strips taken days apart, or a clock that was set late, give little else."""
    return total_s > _ALWAYS_JOINED_S and (stretch_count == 1 or filled_s < _MIN_FILLED_SHARE * total_s)


def _list(choices: list[tuple[int, str]], count: int) -> str:
    listed = ", ".join(f"{number} ({text})" if text else str(number) for number, text in choices)
    return listed + (f" and {count - len(choices)} more" if count > len(choices) else "")
