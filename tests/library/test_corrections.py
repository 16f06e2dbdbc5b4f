"""A reviewer's changes, and that everything derived follows them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

import leadone
from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.pipeline import analyze_timed
from leadone.result import BEAT_KINDS, LABELS, RHYTHM_CODES
from leadone.review.changes import Change
from leadone.review.corrections import correct
from leadone.review.difference import difference, with_difference
from leadone.review.results import corrected_result, relabelled_result, templates_of
from tests.library.contradictions import contradictions, of_timeline, spans_of
from tests.library.strips import codes, drawn, finding, sinus
from tests.library.test_annotation import EXAMPLES
from tests.library.test_rhythms import FLAGGED, with_run

NORMAL, AF, ECTOPY, NOISY = EXAMPLES
MIXED = np.concatenate([NORMAL, NORMAL, AF, AF, ECTOPY, FLAGGED["7 s between beats"][0], NOISY])


class Reviewed:
    def __init__(self, samples, **options):
        fields, self.annotation = analyze_timed(leadone.Recording(samples, 300, **options), "cascade")[0]
        self.machine = leadone.Result.model_validate(fields)

    def after(self, *batches):
        """The annotation is stored between one batch of changes and the next."""
        annotation = self.annotation
        for batch in batches:
            changes = TypeAdapter(list[Change]).validate_python(batch if isinstance(batch, list) else [batch])
            annotation = Annotation.from_bytes(correct(annotation, changes, self.machine.label).to_bytes())
        return corrected_result(self.machine, annotation)


def beat(time_s, kind):
    return {"op": "set_beat", "time_s": time_s, "kind": kind}


def rhythm(start_s, end_s, code):
    return {"op": "set_rhythm", "start_s": start_s, "end_s": end_s, "code": code}


def template(number, kind, **options):
    return {"op": "set_template", "template": number, "kind": kind, **options}


def label(name):
    return {"op": "set_label", "label": name}


@pytest.fixture(scope="module")
def mixed():
    return Reviewed(MIXED)


@pytest.mark.parametrize("samples", [*EXAMPLES, MIXED, *(each[0] for each in FLAGGED.values())])
def test_no_change_changes_nothing(samples):
    reviewed = Reviewed(samples)
    assert reviewed.after([]) == reviewed.machine


def test_relabelling_a_template_takes_back_its_tachycardia():
    reviewed = Reviewed(drawn(with_run(12, 160)))
    result = reviewed.after(template(2, "normal"))
    assert "ventricular_tachycardia" in codes(reviewed.machine) - codes(result)
    assert set(result.beats.kind) == {"normal"}
    assert (result.priority, result.probabilities) == ("routine", reviewed.machine.probabilities)


def test_from_kind_leaves_a_templates_other_beats():
    reviewed = Reviewed(drawn(sinus(pattern="NNNNNNNNS")))
    first_s = reviewed.machine.beats.time_s[1]
    result = reviewed.after(beat(first_s, "ventricular"), template(1, "normal", from_kind="ventricular"))
    assert "supraventricular" in result.beats.kind
    assert result.beats.kind == reviewed.machine.beats.kind


def test_three_fast_beats_typed_ventricular_are_a_tachycardia():
    reviewed = Reviewed(drawn(sinus(110)))
    result = reviewed.after([beat(at_s + 0.1, "ventricular") for at_s in reviewed.machine.beats.time_s[5:8]])
    assert "3 beats at 1" in finding(result, "ventricular_tachycardia").description
    assert contradictions(result) == []


def test_removed_beats_leave_a_pause_and_added_beats_end_it():
    reviewed = Reviewed(NORMAL)
    times_s = reviewed.machine.beats.time_s
    removal = [beat(at_s, None) for at_s in times_s[10:13]]
    paused = reviewed.after(removal)
    assert spans_of(paused, "pause") == [pytest.approx((times_s[9], times_s[13]), abs=0.01)]
    assert (paused.label, paused.label_source, paused.priority) == ("other", "corrections", "review")
    mended = reviewed.after(removal, [beat(at_s, "normal") for at_s in times_s[10:13]])
    assert (mended.label, mended.label_source, mended.findings) == ("normal", "model", [])
    assert (mended.beats.time_s, mended.beats.template[10:13]) == (times_s, [0] * 3)


@pytest.mark.parametrize("code", RHYTHM_CODES)
def test_a_reviewers_rhythm_stands_against_its_definition_and_later_changes(code):
    reviewed = Reviewed(NORMAL)
    result = reviewed.after(rhythm(0, 30, "sinus"), rhythm(5, 17, code), beat(8.0, "supraventricular"))
    assert spans_of(result, code) == [(0, 30) if code == "sinus" else (5, 17)]
    assert all(holds for _, holds in of_timeline(result))
    is_urgent = code in ("ventricular_tachycardia", "ventricular_fibrillation", "pause")
    assert (result.priority == "urgent") == is_urgent
    assert ("A reviewer has confirmed this" in result.summary) == (result.priority != "routine")
    assert result.label != "normal" or code in ("sinus", "unreadable")


def test_rejecting_af_and_a_pause_changes_the_totals(mixed):
    assert (mixed.machine.label, mixed.machine.priority, mixed.machine.holter.pauses.count) == (
        "af",
        "urgent",
        1,
    )
    rejected = spans_of(mixed.machine, "pause", "atrial_fibrillation")
    result = mixed.after([rhythm(*span_s, "sinus") for span_s in rejected])
    assert (result.label, result.priority, result.af_burden) == ("other", "routine", 0)
    assert (result.holter.pauses.count, result.holter.af.count) == (0, 0)
    assert "Signs of" not in result.summary
    assert contradictions(result) == []


@pytest.mark.parametrize("new", LABELS)
@pytest.mark.parametrize("old", LABELS)
def test_a_set_label_is_said_to_be_the_reviewers(old, new):
    reviewed = Reviewed(EXAMPLES[LABELS.index(old)])
    for result in (reviewed.after(label(new)), relabelled_result(reviewed.machine, new)):
        assert (result.label, result.label_source, result.confident) == (new, "reviewer", True)
        assert result.priority == ("review" if new == "af" else "routine")
        assert "set by a reviewer" in result.summary
        assert result.probabilities == reviewed.machine.probabilities
    assert bool(spans_of(reviewed.after(label(new)), "atrial_fibrillation")) == (new == "af")


def test_a_label_hides_no_finding_of_a_long_recording(mixed):
    result = mixed.after(label("normal"))
    assert (result.label, result.priority, result.episodes) == ("normal", "urgent", mixed.machine.episodes)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        (beat(31, "normal"), "time_s"),
        (beat(0, None), "time_s"),
        (template(300, "normal"), "template"),
        (rhythm(5, 5, "sinus"), "end_s"),
        (rhythm(5, 31, "sinus"), "end_s"),
    ],
)
def test_a_change_that_cannot_be_made_is_named(change, field):
    with pytest.raises(leadone.InputError) as refusal:
        Reviewed(NORMAL).after([label("af"), change])
    assert refusal.value.field == f"changes.1.{field}"


TIMES = st.floats(0, 209)
CHANGES = st.one_of(
    st.builds(beat, TIMES, st.sampled_from(BEAT_KINDS)),
    st.builds(template, st.integers(1, 2), st.sampled_from(BEAT_KINDS)),
    st.builds(
        lambda at_s, length_s, code: rhythm(at_s, min(at_s + length_s, 210), code),
        TIMES,
        st.floats(0.01, 210),
        st.sampled_from(RHYTHM_CODES),
    ),
    st.builds(label, st.sampled_from(LABELS)),
)


@settings(max_examples=150)
@given(st.lists(CHANGES, max_size=6))
def test_any_changes_leave_one_timeline_that_the_findings_follow(mixed, changes):
    result = mixed.after(changes)
    assert [claim for claim, holds in of_timeline(result) if not holds] == []
    assert leadone.Result.model_validate_json(result.model_dump_json()) == result


def test_templates_count_every_beat_and_are_upright():
    for sign in (1, -1):
        reviewed = Reviewed(sign * ECTOPY)
        usual, ectopic = templates_of(reviewed.annotation)
        assert (usual.kind, ectopic.kind, ectopic.count) == ("normal", "ventricular", 4)
        assert usual.count + ectopic.count == len(reviewed.machine.beats.kind)
        assert max(usual.waveform) == pytest.approx(1, abs=0.2)


def test_each_symptom_has_the_rhythm_and_rate_around_it():
    reviewed = Reviewed(MIXED, symptoms=[(20, "fine"), (90, "racing"), (158, "dizzy")])
    fine, racing, dizzy = reviewed.machine.symptoms
    assert (fine.rhythm, fine.heart_rate_bpm, fine.findings) == ("sinus", pytest.approx(68, abs=3), [])
    assert (racing.text, racing.rhythm) == ("racing", "atrial_fibrillation")
    assert racing.heart_rate_bpm > 90
    assert dizzy.findings[0] == "pause"
    assert reviewed.after(rhythm(10, 25, "paced")).symptoms[0].rhythm == "paced"


@pytest.mark.parametrize("samples", [MIXED, np.zeros(9000)], ids=["mixed", "no beats"])
def test_a_corrected_annotation_is_restored_from_its_difference(samples):
    machine, chance = Reviewed(samples).annotation, np.random.default_rng(0)
    annotation = machine
    for _ in range(20):
        times_s = (annotation.positions / 300).tolist()
        changes = [beat(chance.uniform(0, machine.duration_s), str(chance.choice(BEAT_KINDS)))]
        changes += [beat(chance.choice(times_s), None)] if len(times_s) > 2 else []
        changes += [
            rhythm(*sorted(chance.uniform(0, machine.duration_s, 2)), str(chance.choice(RHYTHM_CODES)))
        ]
        annotation = correct(annotation, TypeAdapter(list[Change]).validate_python(changes), "other")
        assert with_difference(machine, difference(machine, annotation)).to_bytes() == annotation.to_bytes()
