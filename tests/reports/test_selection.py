import pytest

from leadone.reports.selection import (
    evidence_outside_signs,
    headline,
    listed_findings,
    opening_start_s,
    sign_features,
)
from tests.reports.results import (
    make_finding,
    make_long_result,
    make_result,
    make_urgent_result,
    rule_evidence,
    with_rhythms,
)


@pytest.mark.parametrize(
    ("label", "priority", "spans_s", "start_s"),
    [
        ("other", "urgent", [(250, 262)], 245),
        ("other", "urgent", [(2, 14)], 0),
        ("other", "urgent", [(290, 300)], 270),
        ("other", "urgent", [(179, 191)], 174),
        ("other", "urgent", [(20, 32), (160, 172)], 150),
        ("other", "urgent", [(0, 300)], 150),
        ("other", "urgent", [], 150),
        ("other", "review", [(250, 253)], 245),
        ("af", "review", [(250, 253)], 150),
        ("other", "routine", [(250, 251)], 150),
    ],
)
def test_the_strip_leaves_the_evidence_only_for_what_set_the_priority(label, priority, spans_s, start_s):
    changes = {"label": label, "priority": priority, "findings": [make_finding("pause", priority, *spans_s)]}
    assert opening_start_s(make_long_result().model_copy(update=changes)) == start_s


@pytest.mark.parametrize(
    ("label", "findings", "expected"),
    [
        (
            "other",
            {"pause": "review", "ventricular_fibrillation": "urgent"},
            "Ventricular fibrillation or flutter",
        ),
        ("other", {"av_block": "review"}, "AV block"),
        ("other", {"wide_qrs": "routine"}, "Other rhythm"),
        ("other", {"pause": None}, "Other rhythm"),
        ("normal", {"pause": "review"}, "Pause"),
        ("noisy", {"ventricular_tachycardia": "urgent"}, "Ventricular tachycardia"),
        ("af", {"pause": "review"}, "Atrial fibrillation"),
        ("af", {"pause": "urgent"}, "Pause"),
    ],
)
def test_the_headline_is_the_gravest_finding_unless_the_class_is_as_grave(label, findings, expected):
    assert (
        headline(make_result(label, findings=[make_finding(*each) for each in findings.items()])) == expected
    )


def test_flutter_alone_is_not_headed_fibrillation():
    result = make_result(findings=[make_finding("pause", "review"), make_finding("atrial_flutter", "review")])
    flutter = ("atrial_flutter", 0, 20)
    assert headline(with_rhythms(result, flutter)) == "Atrial flutter"
    assert headline(with_rhythms(result, flutter, ("atrial_fibrillation", 20, 30))) == "Atrial fibrillation"
    result.rhythms = with_rhythms(result, flutter).rhythms[:1]
    assert headline(result) == "Atrial fibrillation"


def test_only_a_routine_finding_with_no_span_gives_way_to_the_summary():
    findings = [
        make_finding("a", "routine"),
        make_finding("b", "routine", (1, 2)),
        make_finding("c", "review"),
    ]
    result = make_result(findings=findings, summary=" ".join(each.description for each in findings))
    assert [each.code for each in listed_findings(result)] == ["c", "b"]


def test_a_sign_may_name_features_without_values_or_contributions():
    result = make_urgent_result()
    (count,) = result.feature_values.values()
    sign = result.signs["other"][0]
    assert sign_features(result, sign) == [(count, 2.1)]
    sign.features = ["absent", *sign.features]
    assert sign_features(result, sign) == [(count, None)]


def test_a_rule_that_a_sign_already_states_is_not_shown_twice():
    result, rule = make_urgent_result(), rule_evidence()
    result.evidence["other"].append(rule)
    assert evidence_outside_signs(result) == [rule]
    result.signs["other"][0].statement = f"{rule.description}, for 5 s."
    assert evidence_outside_signs(result) == []
