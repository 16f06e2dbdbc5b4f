"""The sampling rate in a file's text. Filters and the mains have frequencies too, and none is the rate.

A frequency is the rate where the text says so, as in `fs=250`, `250 samples/s` or `Interval= 0.004 s`. Failing
that, `Frequency: 250` or a title such as `ECG at 250 Hz` counts, unless its line has a range or speaks of a
filter or the mains. `ECG 150 Hz` does not, since 100, 120 and 150 Hz are usual filter and mains frequencies.
"""

import re
import unicodedata
from decimal import Decimal

from leadone.formats.names import names_ecg, seconds_per_unit, words_of

_MAX_LINE_CHARS = 300
_SAMPLING = (
    r"sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|\b(?:fs|sfreq|srate)(?![a-z])|abtast(?:rate|frequenz)|"
    r"messrate|[ée]chantillonnage|muestreo|campionamento|amostragem|дискретизации|采样率|采样频率|取樣率|"
    r"サンプ[ルリ]\w*|(?<![a-z])(?:sampled|digiti[sz]ed) (?:at|with)|samples per second"
)
# These say less, so they count only where nothing else does.
_ANY_FREQUENCY = r"^[#\W]*(?:rate|freq(?:uency)?)(?![a-z])"
_NUMBER = r"(\d{1,6}(?:[.,]\d{1,12})?)(?!\.?\d)"
_NOT_A_RATE = r"(?! ?(?:bpm|/ ?min|[mμu]?v\b|m?s\b|%|bits?\b))"
_SETTING = rf"(?:[\W_]{{0,3}}(?:in )?(k?hz))?[\W_]{{0,12}}?{_NUMBER}{_NOT_A_RATE} ?(khz|ks/s|k/s)?"
_SAMPLING_RATE = re.compile(rf"(?:{_SAMPLING}){_SETTING}")
_SOME_FREQUENCY = re.compile(rf"(?:{_ANY_FREQUENCY}){_SETTING}")
_SAMPLES_A_SECOND = re.compile(rf"(?<![\d.,-])(){_NUMBER} ?(k)?(?:sps|samples(?:/| per )s(?:ec(?:ond)?)?)\b")
_BARE_FREQUENCY = re.compile(rf"(?<![\d.-])(?<!\d,)(){_NUMBER} ?(?:(khz)|hz)\b")

_DURATION = r"(\d{0,6}[.,]?\d{1,15}(?:e-\d{1,2})?) ?([mμu]?s(?:ec(?:onds?)?)?|milliseconds?)\b"
_INTERVAL = re.compile(
    rf"(?:sampl(?:e|ing)[ _-]?(?:interval|period)|^[#\W]*(?:interval|dt|delta[ _]?t))[\W_]{{1,6}}?{_DURATION}"
)
_PER_SAMPLE = re.compile(rf"(?<![\d.,]){_DURATION} ?(?:/|per) ?sample")

FILTER_WORDS = re.compile(
    r"filt|pass|notch|band|cut|mains|line|alias|corner|response|grenz|netz|secteur|coupure|corte|taglio|"
    r"фильтр|фнч|фвч|полос|сет[ьи]|フィルタ|帯域|滤波|濾波|带宽|低通|高通|필터|\d ?db\b|"
    r"(?<![a-z])(?:[lhb]pf?|[lh]ff?|[lh]c|bw|fc|low|high|hum|ac|tp|emg|muscle|power)(?![a-z])"
)
_RANGE = re.compile(
    r"\d ?(?:hz)? ?(?:[-–—~]|\.\.+|to|bis|à) ?[.,]?\d[\d.,]* ?k?hz|dc ?(?:[-–]|to) ?\d|[<>≤≥]"
)
# What an ECG's low-pass filter or the mains may be set to, which a bare frequency must not be taken for.
_USUAL_CORNERS_HZ = (100, 120, 150)
_MIN_BARE_RATE_HZ = 90

_RATE_NAME = re.compile(
    r"(?:e[ck]g )?(?:fs|sfreq|srate|sr|hz|sampl(?:e|ing) ?(?:rate|freq|frequency)|samples per second)(?: hz)?"
)
_FREQUENCY_NAME = re.compile(r"(?:freq|frequency)(?: hz)?")


def names_sampling_rate(name: str) -> bool:
    """A variable, a column or a key such as `fs` or `sampleRate`."""
    return _RATE_NAME.fullmatch(" ".join(words_of(name))) is not None


def names_rate(name: str) -> bool:
    """The same, or just `frequency`, which a plainer name outranks."""
    return names_sampling_rate(name) or _FREQUENCY_NAME.fullmatch(" ".join(words_of(name))) is not None


def stated_rate_hz(lines: list[str]) -> float | None:
    """The rate in a line such as `Sampling rate: 250 Hz`, `fs=250` or `2 msec/sample`."""
    lines = [line[:_MAX_LINE_CHARS].lower() for line in lines]
    for pattern in (_SAMPLING_RATE, _SAMPLES_A_SECOND):
        if match := next(filter(None, map(pattern.search, lines)), None):
            return _hertz(match)
    for pattern in (_PER_SAMPLE, _INTERVAL):
        if match := next(filter(None, map(pattern.search, lines)), None):
            return rate_of_interval(match[1], seconds_per_unit(match[2]) or 1.0)
    for above, line in zip(["", *lines], lines, strict=False):
        is_in_filter_section = _is_about_a_filter(above) and not re.search(r"\d", above)
        if (match := _SOME_FREQUENCY.search(line)) and not (is_in_filter_section or _is_about_a_filter(line)):
            return _hertz(match)
    return None


def rate_in_title(lines: list[str]) -> float | None:
    """The rate in a title such as `ECG at 250 Hz`, if no filter could be meant."""
    rates_hz = set()
    for line in (line[:_MAX_LINE_CHARS].lower() for line in lines):
        for match in () if _is_about_a_filter(line) else _BARE_FREQUENCY.finditer(line):
            before, rate_hz = line[: match.start()], _hertz(match)
            is_said = re.search(r"(?:\bat|@) ?$", before)
            # `Anything: 300 Hz` is a setting that we do not know.
            is_title = not words_of(before) or (names_ecg(before) and not re.search(r"[:=]\W*$", before))
            if rate_hz >= _MIN_BARE_RATE_HZ and (is_said or (is_title and rate_hz not in _USUAL_CORNERS_HZ)):
                rates_hz.add(rate_hz)
    return rates_hz.pop() if len(rates_hz) == 1 else None


def rate_of_cell(text: str) -> float | None:
    """The rate of a counter whose unit is the interval, such as `0.00277778 sec`."""
    match = re.fullmatch(rf"\W*?{_DURATION}\W*", unicodedata.normalize("NFKC", text[:40]).lower())
    return rate_of_interval(match[1], seconds_per_unit(match[2]) or 1.0) if match else None


def rate_of_interval(number: str, unit_s: float) -> float | None:
    """A whole rate where the interval is one's, rounded: 0.00277778 s is 360 Hz."""
    interval = Decimal(number.replace(",", "."))
    if not interval > 0:
        return None
    rate_hz = 1 / (float(interval) * unit_s)
    digits = interval.as_tuple().digits
    tolerance = 1 / int("".join(map(str, digits))) if len(digits) >= 4 else 1e-9
    is_whole = abs(rate_hz - round(rate_hz)) <= max(tolerance, 1e-9) * rate_hz
    return float(round(rate_hz)) if is_whole else float(f"{rate_hz:.7g}")


def _is_about_a_filter(line: str) -> bool:
    return bool(FILTER_WORDS.search(line) or _RANGE.search(line))


def _hertz(match: re.Match[str]) -> float:
    unit_before, number, is_kilo = match[1], match[2], bool(match[3])
    if is_kilo or unit_before == "khz":
        return float(number.replace(",", ".")) * 1000
    return float(re.sub(r"^(\d|10),(\d{3})$", r"\1\2", number).replace(",", "."))
