"""Requests that a reviewer makes."""

from tests.service.calls import get, problem

TRICKY = 'Dr <b>Ø|^~\\&\r\nOBX|=1+1 "x"'


def set_label(label):
    return {"op": "set_label", "label": label}


def set_rhythm(start_s, end_s, code):
    return {"op": "set_rhythm", "start_s": start_s, "end_s": end_s, "code": code}


def revert(version):
    return {"op": "revert", "version": version}


def url(analysis, form=""):
    return f"/v1/analyses/{analysis['id']}/{form}".rstrip("/")


def post(http, analysis, form, **fields):
    asked = {"version": analysis["review"]["version"], "reviewer": "R1"} | fields
    return http.post(url(analysis, form), json=asked)


def accepted(response):
    assert response.status_code == 200, response.text
    return response.json()


def correct(http, analysis, *changes, **fields):
    return accepted(post(http, analysis, "corrections", changes=changes, **fields))


def sign(http, analysis, **fields):
    return accepted(post(http, analysis, "signatures", **fields))


def add_symptoms(http, path, *entries):
    symptoms = [{"time_s": time_s, "text": text} for time_s, text in entries]
    return http.post(f"{path}/symptoms", json={"symptoms": symptoms}, headers={"Prefer": "wait=60"})


def rows(http, **query):
    """All pages of a listing."""
    page = accepted(http.get("/v1/analyses", params=query))
    cursor = page["next_cursor"]
    return page["analyses"] + (rows(http, **query | {"cursor": cursor}) if cursor else [])


def assert_takes_only_a_label_and_a_signature(http, analysis_id):
    """Of an analysis that a release before 0.3.0 stored."""
    first = get(http, analysis_id)
    assert analysis_id in [row["id"] for row in rows(http, review="unsigned", order="priority")]
    for response in (
        post(http, first, "corrections", changes=[set_label("other"), set_rhythm(0, 5, "sinus")]),
        add_symptoms(http, url(first), (1, "dizzy")),
    ):
        assert "before 0.3.0" in problem(response, 422)["detail"]
    assert http.get(url(first, "templates")).json() == {"templates": []}
    signed = sign(http, correct(http, first, set_label("other")))
    assert (signed["result"], signed["review"]["result"]["label"]) == (first["result"], "other")
    assert {row["id"]: row["label"] for row in rows(http, review="signed")}[analysis_id] == "other"
    assert http.get(url(first, "fhir")).json()["entry"][0]["resource"]["status"] == "final"
    for form in ("hl7v2", "report.pdf", "view", "beats", "episodes.csv"):
        assert http.get(url(first, form)).status_code == 200, form
