from leadone.reports.wording import conclusion, gravest_first, name_of, priority_line
from leadone.result import DISCLAIMER, Finding
from tests.reports.results import make_result, make_urgent_result


def test_a_flagged_conclusion_leads_with_the_priority_and_never_says_to_record_again():
    urgent = make_urgent_result().model_copy(update={"confident": False})
    assert conclusion(urgent).startswith(
        f"Urgent. A clinician should see this recording now. {urgent.summary}"
    )
    review = conclusion(make_result(priority="review", confident=False))
    assert review.startswith("Needs review. A clinician should see this recording. ")
    for text in (conclusion(urgent), review):
        assert "the priority still stands" in text
        assert "record again" not in text


def test_a_result_without_a_priority_keeps_its_conclusion():
    result = make_result(confident=False)
    assert priority_line(result) is None
    caution = "Low confidence: record again or ask a clinician."
    assert conclusion(result) == f"{result.summary} {caution} {DISCLAIMER}"


def test_routine_rules_nothing_out():
    assert "does not rule out" in priority_line(make_result("normal", priority="routine"))
    assert "could hide any rhythm" in priority_line(make_result("noisy", priority="routine"))


def test_findings_sort_by_priority_and_then_keep_their_order():
    priorities = ["routine", "review", None, "urgent", "review"]
    findings = [Finding(code=str(i), description="", priority=each) for i, each in enumerate(priorities)]
    assert [each.code for each in gravest_first(findings)] == list("31402")


def test_any_code_has_a_name():
    assert [name_of(code) for code in ("av_block", "a_later_code")] == ["AV block", "A later code"]
