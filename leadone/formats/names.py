"""What the name of a column or channel says: its lead, its unit, and whether it is safe to repeat.

Nanovolts are converted to microvolts. A lead named `-aVR` keeps that name and sign, and `lead=aVR` turns it over.
A column whose name is free text is reported as `column 2`; only an error that lists the choices repeats its name.
"""

import re
import unicodedata
from itertools import pairwise

VOLTS_PER_UNIT = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}

_MAX_NAME_CHARS = 120
_MAX_PRINTED_CHARS = 40

_ECG_WORDS = re.compile(r"ecg|ekg|экг|екг|心电|心電|심전도|ele[ck]tro[ck]ardio")
_LEAD_WORDS = {"lead", "ableitung", "derivation", "dérivation", "derivación", "derivazione", "afleiding"}
_LEADS = {
    name.lower(): name
    for name in ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6", "MLII", "MLIII")
} | {"mli": "I"}
# Bipolar leads of monitors and Holter recorders, and the further chest leads.
_MONITOR_LEAD = re.compile(
    r"(?i)(?<![a-z\d])(?:(?:mcl|cm|cc|cs|cb|ml|mv)[ -]?[1-6]|mcl|v[7-9]|v[3-6]r)(?![a-z\d])"
)
_OTHER_MEASURES = re.compile(
    r"\b(?:hr|hrv|bpm|rr|r r|rri|ibi|pulse|puls|heart ?rate|marker|markers|events?|label|annotations?|status|"
    r"quality|peaks?|flags?|battery|batt|temp|temperature|acc|accel|gyro|mag|ppg|pleth|resp|eda|gsr|emg|eeg|"
    r"spo|sp o|abp|art|cvp|pap|icp|eog|accelerometer|gyroscope|respiration|pressure|rssi|off|id)\b"
)
_OTHER_UNITS = re.compile(
    r"(?i)\W*(?:mm ?hg|cm ?h2o|k?pa|bpm|%|deg ?[cf]|°[cf]|m?l/(?:s|min)|k?ohms?|k?g)\W*"
)
# As Cabrera's order shows it. The hyphen in `ECG-aVR` is no minus.
_NEGATED_AVR = re.compile(
    r"(?i)(?:(?<![a-z\d])[-−–]|^\W*[-−–] |(?:neg|minus|inv)[a-z]{0,6}[ _.-]{0,2})avr(?![a-z])|avr[ _(-]{0,2}(?:neg|inv)"
)
_LEADS_BY_NUMBER = {"1": "I", "2": "II", "3": "III"}
_LEADS_BY_ELECTRODES = {("la", "ra"): "I", ("ll", "ra"): "II", ("ll", "la"): "III"}

_VOLTAGE_UNITS = {
    word: unit
    for unit, spellings in {
        "V": "v volt volts",
        "mV": "mv milliv mvolt mvolts millivolt millivolts milivolt мв 毫伏",
        "uV": "uv mcv uvolt uvolts microv microvolt microvolts mikrovolt мкв 微伏",
        "nV": "nv nvolt nvolts nanov nanovolt nanovolts нв",
    }.items()
    for word in spellings.split()
}
_SECONDS_PER_UNIT = {
    word: seconds
    for seconds, spellings in {
        60.0: "min minutes",
        1.0: "s sec secs second seconds sek sekunden seg segundos secondes 秒",
        1e-3: "ms msec millis millisec millisecond milliseconds millisekunden мс 毫秒",
        1e-6: "us usec micros microsecond microseconds",
        1e-9: "ns nsec nanos nanosecond nanoseconds",
    }.items()
    for word in spellings.split()
}
_PLAIN_WORDS = re.compile(
    r"ecg|ekg|lead|ch|chan|channel|signal|samples?|values?|val|data|raw|filtered|voltage|amplitude|adc|"
    r"counts?|column|es|as|ai|[a-z]|\d{1,2}"
)
# The micro sign rarely survives a wrong code page, but something odd is always left in its place.
_MICRO = re.compile(r"(?:[\u0080-\u04ff\ufffd?]{1,3})(?=[vV](?:olts?)?(?![a-zA-Z]))|[μΜ](?=[sS])")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])(?!VR|VL|VF)|(?<=(?i:e[ck]g))(?=[a-zA-Z])")
# Apart from its prefix, as in `mc V` or `milli_volts`, a unit would be a thousandfold wrong.
_PREFIXED_UNIT = re.compile(
    r"(?<![a-z])(milli|mi[ck]ro|nano|mc|[mun])[ _-](v|volts?|sec|seconds?)(?![a-z\d])"
)
_DEVICE_ID = re.compile(r"(?i)^(?:shimmer_?|id)[0-9a-f]{4}_|(?:[0-9a-f]{2}[:-]){5}[0-9a-f]{2}|\d{5,}")


def words_of(name: str) -> list[str]:
    """Lower-case words and numbers: `ecgLead_V1 [µV]` gives ecg, lead, v1, uv."""
    plain = _MICRO.sub(" u", unicodedata.normalize("NFKC", name[:_MAX_NAME_CHARS]))
    spaced = _PREFIXED_UNIT.sub(r"\1\2", _CAMEL_HUMP.sub(" ", plain).lower())
    return re.findall(r"v[1-6](?!\d)|[^\W\d_]+|\d+", spaced)


def standard_lead(name: str) -> str | None:
    """The usual name of the lead, for spellings such as `leadI`, `ECG II (mV)`, `Lead 1` or `LA-RA`."""
    if _NEGATED_AVR.search(name, 0, _MAX_NAME_CHARS):
        return "-aVR"
    words = words_of(name)
    for pair in pairwise(words):
        if pair in _LEADS_BY_ELECTRODES:
            return _LEADS_BY_ELECTRODES[pair]
        if pair[0] in _LEAD_WORDS and pair[1] in _LEADS_BY_NUMBER:
            return _LEADS_BY_NUMBER[pair[1]]
    words = [re.sub(r"^lead", "", word) for word in words if word not in _VOLTAGE_UNITS]
    if len(words) == 1 or _ECG_WORDS.search(name.lower()) or "" in words or _LEAD_WORDS.intersection(words):
        return next((_LEADS[word] for word in words if word in _LEADS), None)
    return None


def monitor_lead(name: str) -> str | None:
    """A lead beyond the usual twelve, such as `MCL1` or `CM5`."""
    match = _MONITOR_LEAD.search(name[:_MAX_NAME_CHARS])
    return re.sub(r"[ -]", "", match[0]).upper() if match else None


def names_other_measure(name: str) -> bool:
    return _OTHER_MEASURES.search(" ".join(words_of(name))) is not None


def is_other_unit(text: str) -> bool:
    """A unit that no ECG has. Counts and arbitrary units could be an ECG's."""
    return _OTHER_UNITS.fullmatch(text[:_MAX_NAME_CHARS]) is not None


def names_ecg(name: str) -> bool:
    words = words_of(name)
    is_some_lead = len(words) > 1 and words[0] in _LEAD_WORDS and len(words[1]) <= 2
    return bool(
        _ECG_WORDS.search(" ".join(words)) or is_some_lead or standard_lead(name) or monitor_lead(name)
    )


def voltage_unit(text: str) -> str | None:
    return next((_VOLTAGE_UNITS[word] for word in reversed(words_of(text)) if word in _VOLTAGE_UNITS), None)


def seconds_per_unit(text: str) -> float | None:
    if re.search(r"(?i)mm:ss", text):
        return 1.0
    words = reversed(words_of(text))
    return next((_SECONDS_PER_UNIT[word] for word in words if word in _SECONDS_PER_UNIT), None)


def lead_label(name: str, fallback: str | None = None) -> str | None:
    """A label for the result. Free text may name a person or a device, so only known words pass."""
    if lead := standard_lead(name) or monitor_lead(name):
        return lead
    words = words_of(name)
    is_plain = all(_PLAIN_WORDS.fullmatch(word) or word in _VOLTAGE_UNITS for word in words)
    return printable_name(name) if 0 < len(words) <= 4 and is_plain else fallback


def printable_name(name: str) -> str:
    """A name as an error may list it: short, printable and without device ids."""
    printable = "".join(char for char in name[:_MAX_NAME_CHARS] if char.isprintable())
    return _DEVICE_ID.sub("", printable).strip()[:_MAX_PRINTED_CHARS]
