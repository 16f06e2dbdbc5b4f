"""Writers for the hospital formats, from their descriptions. `leads` maps a name to whole counts of 5 µV."""

import base64
import binascii
import io
import struct

import numpy as np

from tests.formats.writers import NAME

UV_PER_COUNT = 5


def _int16(counts):
    return np.asarray(counts, "<i2").tobytes()


def aecg(leads, rate_hz):
    sequences = [
        '<code code="TIME_ABSOLUTE"/><value><head value="20240301100000"/>'
        f'<increment value="{1 / rate_hz:.9f}" unit="s"/></value>',
        *(
            f'<code code="MDC_ECG_LEAD_{name}"/><value><origin value="0" unit="uV"/><scale value="5" unit="uV"/>'
            f"<digits>{' '.join(f'{count:g}' for count in counts)}</digits></value>"
            for name, counts in leads.items()
        ),
    ]
    body = "".join(f"<component><sequence>{sequence}</sequence></component>" for sequence in sequences)
    return (
        f'<?xml version="1.0"?><!-- <b>{NAME}</b> --><AnnotatedECG xmlns="urn:hl7-org:v3"><component><series>'
        f'<code code="RHYTHM"/><component><sequenceSet>{body}</sequenceSet></component></series></component>'
        "</AnnotatedECG>"
    ).encode()


def muse(leads, rate_hz, kind="Rhythm"):
    body = "".join(
        f"<LeadData><LeadAmplitudeUnitsPerBit>5</LeadAmplitudeUnitsPerBit><LeadID>{name}</LeadID>"
        "<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>"
        f"<WaveFormData>{base64.encodebytes(_int16(counts)).decode()}</WaveFormData></LeadData>"
        for name, counts in leads.items()
    )
    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n<RestingECG>'
        f"<PatientDemographics><PatientLastName>{NAME}</PatientLastName></PatientDemographics><Waveform>"
        f"<WaveformType>{kind}</WaveformType><SampleBase>{rate_hz}</SampleBase>{body}</Waveform></RestingECG>"
    ).encode()


def philips(leads, rate_hz):
    counts = np.array(list(leads.values()))
    return (
        '<?xml version="1.0" encoding="UTF-16"?><restingecgdata><documentinfo><documenttype>PhilipsECG'
        "</documenttype><documentversion>1.04</documentversion></documentinfo><waveforms><parsedwaveforms "
        f'dataencoding="Base64" leadlabels="{" ".join(leads)}" samplespersecond="{rate_hz}" resolution="5" '
        f'durationperchannel="{1000 * counts.shape[1] // rate_hz}">{base64.b64encode(_int16(counts)).decode()}'
        "</parsedwaveforms></waveforms></restingecgdata>"
    ).encode("utf-16")


def ishne(leads, rate_hz):
    codes = {"I": 5, "II": 6, "V1": 11, "X": 2}
    frames = np.column_stack(list(leads.values()))
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into("<4ih40s", header, 10, 0, len(frames), 522, 522, 1, NAME.encode())
    struct.pack_into(f"<{1 + len(leads)}h", header, 156, len(leads), *(codes.get(name, 0) for name in leads))
    struct.pack_into("<12h", header, 206, *[1000 * UV_PER_COUNT] * 12)
    struct.pack_into("<h", header, 272, rate_hz)
    return bytes(header) + _int16(frames)


def scp(leads, rate_hz):
    def checked(body):
        return struct.pack("<H", binascii.crc_hqx(body, 0xFFFF)) + body

    def section(number, body):
        body += bytes(len(body) % 2)
        return checked(struct.pack("<HIBB6s", number, 16 + len(body), 20, 20, b"") + body)

    codes, count = {"I": 1, "II": 2, "V1": 3}, len(next(iter(leads.values())))
    ranges = b"".join(struct.pack("<IIB", 1, count, codes[name]) for name in leads)
    rhythm = struct.pack(
        f"<HHBB{len(leads)}H", 1000 * UV_PER_COUNT, 10**6 // rate_hz, 0, 0, *[2 * count] * len(leads)
    )
    sections = {
        1: section(1, struct.pack("<BH", 0, 14) + NAME.encode() + b"\0\xff\0\0"),
        3: section(3, bytes([len(leads), 4]) + ranges),
        6: section(6, rhythm + _int16(list(leads.values()))),
    }
    pointers, start = struct.pack("<HII", 0, 56, 7), 7 + 56
    for number, content in sections.items():
        pointers += struct.pack("<HII", number, len(content), start)
        start += len(content)
    return checked(struct.pack("<I", start - 1) + section(0, pointers) + b"".join(sections.values()))


def dicom(leads, rate_hz):
    from pydicom import Dataset

    def item(**elements):
        dataset = Dataset()
        dataset.update(elements)
        return dataset

    def code(value, meaning, scheme):
        return [item(CodeValue=value, CodeMeaning=meaning, CodingSchemeDesignator=scheme)]

    codes = {"I": "2:1", "II": "2:2", "V1": "2:3"}
    channels = [
        item(
            ChannelSourceSequence=code(codes[name], f"Lead {name}", "MDC"),
            ChannelSensitivity=UV_PER_COUNT,
            ChannelSensitivityUnitsSequence=code("uV", "microvolt", "UCUM"),
        )
        for name in leads
    ]
    file = item(PatientName=NAME, SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.2", SOPInstanceUID="1.2.3")
    if leads:
        frames = np.column_stack(list(leads.values()))
        group = item(
            NumberOfWaveformChannels=len(leads),
            NumberOfWaveformSamples=len(frames),
            SamplingFrequency=rate_hz,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=_int16(frames),
        )
        file.WaveformSequence = [group]
    file.save_as(buffer := io.BytesIO(), implicit_vr=True, little_endian=True, enforce_file_format=True)
    return buffer.getvalue()
