"""Tells a patient's diary entries from the other notes that a file holds."""

import re
from collections.abc import Iterable
from functools import lru_cache

from leadone.recording import MAX_SYMPTOM_CHARS, MAX_SYMPTOMS, Symptom

_MAX_DISTINCT_TEXTS = 10 * MAX_SYMPTOMS
_NOTHING = re.compile(
    r"(?:no|none|nil|n/?a|not (?:set|recorded|reported)|keine|ohne|aucune?|ningun[oa]?|ningún|sin|nessuno?|"
    r"nenhuma?|sem|cap|geen|ing(?:en|a)|ei(?: mitään)?|brak|žádné|žiadne|nincs(?:enek)?|nema|niciun(?:ul|a)?|yok|"
    r"нет|отсутствуют|немає|κανένα|ללא|אין|لا (?:يوجد|توجد|شيء)|कोई नहीं|ไม่มี|không(?: có)?|tidak ada|tiada|"
    r"なし|無し?|无|[没沒]有|없음)"
    r"(?: ?(?:s[iíy]m?n?p?t[oô]\w*|oireita|objawów|симптом\w*|症[状狀]))?(?: (?:reported|recorded))?"
    r"|(?:症状|증상) ?(?:なし|없음)"
)
_TECHNICAL_START = re.compile(
    r"sleep[ _]stage|stage [nrw\d]|montage|impedance|calibrat|battery|firmware|serial|photic|bad_|edge\b|"
    r"\([a-z]+$|[\w ]{1,20}="
)
# What a recorder or its software says of itself, of the signal and of the beats that it found.
_TECHNICAL_WORDS = re.compile(
    r"rec(?:ord(?:ing|er)?)?|acquisition|measurement|session|study|file|data|segment|block|epoch|device|e[ck]g|eeg|"
    r"start(?:s|ed)?|begins?|end(?:s|ed)?|stop(?:s|ped)?|paused?|resumed?|new|of|on|off|ok|low|lost|loss|check|"
    r"leads?|electrodes?|channel|ch|signal|samples?|packets?|gap|boundary|padding|(?:dis|re)?connected|power|"
    r"lights?|sync|trig(?:ger)?|stim(?:ulus)?|ttl|clock|time|reset|filter|gain|test|cal|noise|arte?i?fact|"
    r"saturation|overflow|qrs|peak|beat|normal|sinus|rhythm|pace[dr]?|spike|pvc|pac|apc|s?ves?|af(?:ib|l)?|s?vt|"
    r"aufzeichnung|aufnahme|beginn|ende|[a-z]|[iv]+|av[rlf]|[lr][al]"
)


def diary_of(notes: Iterable[tuple[float, str]]) -> tuple[tuple[Symptom, ...], tuple[str, ...]]:
    """The entries among a file's timed notes, and warnings. A note that could be either is kept."""
    times_by_text: dict[str, list[float]] = {}
    entry_text = lru_cache(maxsize=256)(_entry_text)  # A file may label every beat.
    for time_s, note in notes:
        text = entry_text(note[: 2 * MAX_SYMPTOM_CHARS])
        if text and (text in times_by_text or len(times_by_text) < _MAX_DISTINCT_TEXTS):
            times_s = times_by_text.setdefault(text, [])
            if len(times_s) <= MAX_SYMPTOMS:
                times_s.append(time_s)
    # The rarest first, so that a mark which some program sets all day long crowds out no patient's words.
    by_rarity = sorted(times_by_text.items(), key=lambda item: len(item[1]))
    entries = [Symptom(time_s, text) for text, times_s in by_rarity for time_s in times_s]
    warning = (
        f"The file has over {MAX_SYMPTOMS:,} notes. Those repeated most often were left out of the symptoms."
    )
    return tuple(sorted(entries[:MAX_SYMPTOMS])), (warning,) if len(entries) > MAX_SYMPTOMS else ()


def _entry_text(note: str) -> str:
    """The note on one line; empty if it is no diary entry."""
    text = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", note).split())[:MAX_SYMPTOM_CHARS]
    plain = text.lower().rstrip(".")
    is_technical = all(map(_TECHNICAL_WORDS.fullmatch, re.findall(r"[^\W\d_]+", plain)))
    return "" if is_technical or _TECHNICAL_START.match(plain) or _NOTHING.fullmatch(plain) else text
