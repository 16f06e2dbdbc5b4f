"""Writers for the device layouts, made from their descriptions and sharing no code with the readers."""

import gzip
import io
import json
import struct
import zipfile

import numpy as np
from hypothesis import strategies as st

NAME = "Zebulon Quill"
BIRTH_DATE = "Mar 17, 1961"
DEVICE_ADDRESS = "20:16:07:18:15:58"


def wave(rate_hz=250, seconds=10, seed=0):
    """Whole microvolts with the look of an ECG: tall spikes of four digits on a wandering baseline."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(round(rate_hz * seconds)) / rate_hz
    phase = (time_s + rng.random()) % 0.83
    spikes = 1400 * np.exp(-(((phase - 0.2) / 0.015) ** 2)) + 300 * np.exp(-(((phase - 0.45) / 0.06) ** 2))
    return np.round(spikes + 150 * np.sin(1.3 * time_s) + rng.normal(0, 4, len(time_s))) + 0.0


seeds = st.integers(0, 10_000)
rates_hz = st.sampled_from([100, 128, 130, 250, 256, 300, 360, 500, 512])


def assert_reads_as(recording, samples, rate_hz, unit, *, atol=1e-9):
    assert (recording.sampling_rate_hz, recording.unit) == (rate_hz, unit), recording
    np.testing.assert_allclose(recording.samples, samples, rtol=1e-9, atol=atol)


def lines(*rows):
    return ("\n".join(rows) + "\n").encode()


def table(header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return lines(*([header] if header else []), *rows)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def bomb():
    """2 MB that unpack to 2 GB of rows."""
    return gzip.compress(b"0\n" * 2**24) * 64


# Name, birth date, device, sample rate, hertz, lead, lead I, unit; and a code page that can hold them.
APPLE_WORDS = {
    "english": ("Name|Date of Birth|Device|Sample Rate| hertz|Lead|Lead I|Unit", "cp1252"),
    "german": ("Name|Geburtstag|Gerät|Messrate| Hertz|Ableitung|Ableitung I|Einheit", "mac_roman"),
    "french": ("Nom|Naissance|Appareil|Fréquence|\xa0hertz|Dérivation|Dérivation\xa0I|Unité", "cp850"),
    "russian": ("Имя|Дата рождения|Устройство|Частота| герц|Отведение|Отведение I|Ед.", "cp1251"),
    "japanese": ("名前|生年月日|デバイス|サンプルレート|ヘルツ|リード|リードI|単位", "cp932"),
    "chinese": ("姓名|出生日期|设备|采样率|赫兹|导联|导联I|单位", "gbk"),
    "hebrew": ("שם|תאריך לידה|מכשיר|קצב דגימה|\u200f הרץ|ערוץ|ערוץ I|יחידה", "cp1255"),
}


def apple_csv(samples, rate_hz, language="english", *, decimal=".", quote="", padding="", model="Watch6,1"):
    name, born, device, rate, hertz, lead, lead_one, unit = APPLE_WORDS[language][0].split("|")
    rows = [
        f"{name},{NAME}",
        f'{born},"{BIRTH_DATE}"',
        "-,2024-05-06 07:08:09 +0200",
        "-,",
        "-,",
        "-,1.90",
        f'{device},"{model}"',
        f"{rate},{quote}{rate_hz:g}{hertz}{quote}".replace(".", decimal),
        padding,
        padding,
        f"{lead},{lead_one}",
        f"{unit},{'μ' if language in ('japanese', 'chinese') else 'µ'}V",
        padding,
        *(f"{quote}{value:.7g}{quote}{padding}".replace(".", decimal) for value in samples),
    ]
    return "\n".join(rows) + "\n"


def atc_block(block_id, payload, signed=False):
    body = block_id + struct.pack("<I", len(payload)) + payload
    checksum = sum(byte - 256 if signed and byte > 127 else byte for byte in body)
    return body + struct.pack("<I", checksum % 2**32)


def atc_blocks(leads, rate_hz=300, nanovolts=500, signed=False):
    ids = [b"ecg ", b"ecg2", b"ecg3", b"ecg4", b"ecg5", b"ecg6"]
    payloads = {
        b"info": NAME.encode().ljust(264, b"\0"),
        b"fmt ": struct.pack("<BHHBH", 1, rate_hz, nanovolts, 2, 0),
        b"xtra": b"\xff" * 7,
        **{block_id: np.asarray(lead, "<i2").tobytes() for block_id, lead in zip(ids, leads, strict=False)},
    }
    return [atc_block(block_id, payload, signed) for block_id, payload in payloads.items()]


def atc(blocks):
    return b"ALIVE\0\0\0" + struct.pack("<I", 3) + b"".join(blocks)


def withings_csv(*recordings):
    """Each recording is its samples, rate and wear position."""
    header = "date,type,frequency,duration,wearposition,signal,doctor_assessment,doctor_name,checkup_date"
    rows = (
        f"2024-02-0{day}T08:00:00+01:00,Electrocardiogram,{rate_hz},30,{position},"
        f'"{",".join(f"{value:g}" for value in samples)}","Said ""fine"",\nagain in May",{NAME},'
        for day, (samples, rate_hz, position) in enumerate(recordings, 1)
    )
    return lines(header, *rows)


def opensignals(devices, *columns):
    header = {f"{DEVICE_ADDRESS[:-1]}{number}": device for number, device in enumerate(devices)}
    rows = ("".join(f"{value:g}\t" for value in row) for row in zip(*columns, strict=True))
    return lines("# OpenSignals Text File Format", f"# {json.dumps(header)}", "# EndOfHeader", *rows)


def sampled_data(samples, period, code="131329", **fields):
    data = " ".join("E" if np.isnan(value) else f"{value:g}" for value in samples)
    return {
        "code": {"coding": [{"system": "urn:oid:2.16.840.1.113883.6.24", "code": code}]},
        "valueSampledData": {
            "origin": {"value": 0, "code": "uV"},
            "period": period,
            "dimensions": 1,
            "data": data,
        }
        | fields,
    }


def observation(**fields):
    return {"resourceType": "Observation", "status": "final", "subject": {"display": NAME}, **fields}


def bundle(*resources):
    return {"resourceType": "Bundle", "entry": [{"resource": resource} for resource in resources]}


def as_json(document):
    return json.dumps(document).encode()


def workbook(**sheets):
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
