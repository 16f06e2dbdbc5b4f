"""Recordings past an hour, and what is left of them in a blob store."""

import io
import json
from functools import cache

import edfio
import numpy as np

import leadone
from leadone.synthetic import example

RATE_HZ = 100
HOUR_AND_A_BIT_S = 3720


@cache
def signal(duration_s=HOUR_AND_A_BIT_S):
    """Sinus rhythm with five minutes of AF, in whole microvolts."""
    normal, af = (example(label, duration_s=60.0).samples[:: 300 // RATE_HZ] for label in ("normal", "af"))
    minutes = [af if 20 <= minute < 25 else normal for minute in range(duration_s // 60)]
    return np.concatenate(minutes).round(3)


@cache
def edf(*, is_large=False):
    """A second channel takes the large one past 32 MiB, at no cost to the analysis."""
    signals = [edfio.EdfSignal(signal(), RATE_HZ, label="ECG I", physical_dimension="mV")]
    if is_large:
        signals.append(edfio.EdfSignal(np.zeros(HOUR_AND_A_BIT_S * 4600), 4600, label="Sound"))
    content = io.BytesIO()
    edfio.Edf(signals).write(content)
    return content.getvalue()


@cache
def library_result(**options):
    return json.loads(leadone.analyze(leadone.read(edf(), **options)).model_dump_json())


def all_beats(http, analysis_id, **query):
    beats, start_s = {"time_s": [], "kind": [], "template": [], "paced": []}, 0
    while start_s is not None:
        page = http.get(f"/v1/analyses/{analysis_id}/beats", params={"start_s": start_s, **query}).json()
        beats, start_s = {name: beats[name] + page.get(name, []) for name in beats}, page["next_start_s"]
    return beats


def whole_result(http, analysis):
    assert analysis["status"] == "succeeded", analysis
    duration_s = analysis["result"]["recording"]["duration_s"]
    page = http.get(f"/v1/analyses/{analysis['id']}/rhythms", params={"duration_s": duration_s}).json()
    assert page["next_start_s"] is None
    return analysis["result"] | {"beats": all_beats(http, analysis["id"]), "rhythms": page["rhythms"]}


def blob_kinds(folder, analysis_id="*"):
    return {path.parent.name for path in folder.glob(f"*/{analysis_id}") if any(path.glob("*"))}
