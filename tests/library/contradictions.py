"""Every way in which a result could contradict itself, checked from its public fields alone."""

import re
from itertools import pairwise

import numpy as np

from leadone.result import PRIORITIES, RHYTHM_CODES

ATRIAL = {"atrial_fibrillation", "atrial_flutter"}
UNFLAGGED = {"sinus", "atrial_fibrillation", "undetermined", "unreadable"}


def contradictions(result):
    checks = (*of_timeline(result), *of_definitions(result), *of_counts(result), *of_label(result))
    return sorted({claim for claim, holds in checks if not holds})


def spans_of(result, *codes):
    return [(each.start_s, each.end_s) for each in result.rhythms if each.code in codes]


def tiles(stretches, duration_s):
    edges_meet = all(first.end_s == second.start_s for first, second in pairwise(stretches))
    ends = (stretches[0].start_s, stretches[-1].end_s)
    return edges_meet and ends == (0, duration_s) and all(each.start_s < each.end_s for each in stretches)


def of_timeline(result):
    duration_s, findings = result.recording.duration_s, {each.code: each for each in result.findings}
    yield "the rhythms tile the recording", tiles(result.rhythms, duration_s)
    yield "the episodes tile it", not result.episodes or tiles(result.episodes, duration_s)
    yield "neighbours differ", all(first.code != second.code for first, second in pairwise(result.rhythms))
    for code in {*RHYTHM_CODES} - UNFLAGGED:
        name = "paced_rhythm" if code == "paced" else code
        found, spans = findings[name].spans_s if name in findings else [], spans_of(result, code)
        is_abridged = duration_s > 3600 and len(found) == 100 and {*found} <= {*spans}
        yield f"{code} has the timeline's spans", found == spans or is_abridged
    if result.label != "noisy":
        unreadable_s = sum(end_s - start_s for start_s, end_s in spans_of(result, "unreadable"))
        is_same = abs(1 - unreadable_s / duration_s - result.quality.usable_fraction) < 0.002
        yield "the readable share is the timeline's", is_same


def of_definitions(result):
    times_s, kinds = np.array(result.beats.time_s), np.array(result.beats.kind)
    for rhythm in result.rhythms:
        inside = slice(times_s.searchsorted(rhythm.start_s), times_s.searchsorted(rhythm.end_s, "right"))
        is_fast = np.diff(times_s[inside]) < 0.6
        if rhythm.code == "pause":
            yield "a pause has no beat", len(times_s[inside]) == 0
        elif rhythm.code == "ventricular_fibrillation":
            yield "fibrillation has no beat", (times_s[inside] >= rhythm.end_s).all()
        elif rhythm.code == "ventricular_tachycardia":
            yield "the beats of VT are ventricular", (kinds[inside][1:-1] == "ventricular").all()
            yield "VT has three beats at over 100 bpm", (is_fast[:-1] & is_fast[1:]).any()
        elif rhythm.code == "supraventricular_tachycardia":
            yield "SVT has four beats at over 100 bpm", is_fast.sum() >= 3
        elif rhythm.code in ATRIAL:
            yield "no beat is premature in AF", "supraventricular" not in kinds[inside][:-1]


def of_counts(result):
    beats, holter = result.beats, result.holter
    descriptions = {each.code: each.description for each in result.findings}
    yield "every beat has a kind and a template", len(beats.time_s) == len(beats.kind) == len(beats.template)
    paced_kinds = [kind for kind, is_paced in zip(beats.kind, beats.paced, strict=True) if is_paced]
    yield "a paced beat's kind is unknown", {*paced_kinds} <= {"unknown"}
    yield (
        "the share counts the paced beats",
        abs((result.paced_share or 0) * len(beats.kind) - len(paced_kinds)) <= len(beats.kind) / 1e4,
    )
    for origin, kind in (("atrial", "supraventricular"), ("ventricular", "ventricular")):
        count, stated = beats.kind.count(kind), descriptions.get(f"premature_{origin}_beats")
        yield f"the finding counts the {kind} beats", not stated or stated.startswith(f"{count} ")
        if holter:
            hourly = sum(getattr(hour, f"{kind}_count") for hour in holter.hours)
            yield f"the tables count the {kind} beats", getattr(holter, kind).beat_count == hourly == count
    for stated in descriptions.values():
        if run := re.search(r"(\d+) beats at (\d+) bpm, for ([\d.]+) s", stated):
            count, rate_bpm, length_s = map(float, run.groups())
            yield (
                "a run's beats fill its time",
                abs((count - 1) * 60 / rate_bpm - length_s) < 1 + length_s / 100,
            )
    if holter:
        yield "the table counts the pauses", holter.pauses.count == len(spans_of(result, "pause"))
        yield "the table counts AF", holter.af.count == sum(each.label == "af" for each in result.episodes)
        yield "there is one mean rate", holter.mean_rate_bpm == result.measurements.heart_rate_bpm
        has_runs = holter.ventricular.run_count > 0
        yield "VT is among the runs", has_runs or "ventricular_tachycardia" not in descriptions


def of_label(result):
    codes = {each.code for each in result.rhythms}
    priorities = [
        "review" if result.label == "af" else "routine",
        *(each.priority for each in result.findings),
    ]
    yield "the priority is the highest", result.priority == max(priorities, key=PRIORITIES.index)
    yield "af has AF or flutter", result.label != "af" or codes & ATRIAL
    is_outranked = "ventricular_fibrillation" in codes
    yield "AF gives af", "atrial_fibrillation" not in codes or result.label == "af" or is_outranked
    yield "normal has nothing flagged", result.label != "normal" or codes <= UNFLAGGED - ATRIAL
    yield "normal has sinus rhythm", result.label != "normal" or "sinus" in codes
    for episode in (each for each in result.episodes if each.label == "af"):
        spans = spans_of(result, *ATRIAL)
        yield "an episode of AF begins with it", any(start <= episode.start_s < end for start, end in spans)
