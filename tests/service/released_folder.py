"""A data folder that 0.2.0 wrote with its Valkey 9, on synthetic recordings that are kept for a century.

Its snapshot holds a result, a queued job and an open stream. Its log holds another job and the stream's last part.
"""

import json
import tarfile
from pathlib import Path

from tests.service.calls import PATIENT, get, outcome

_ARCHIVE = Path(__file__).parent / "frozen/data-0.2.0.tar.gz"


def unpack(parent):
    with tarfile.open(_ARCHIVE) as archive:
        archive.extractall(parent, filter="tar")
    return parent / "data"


def assert_opens_whole(http):
    with tarfile.open(_ARCHIVE) as archive:
        held = json.load(archive.extractfile("held.json"))
    finished = held["finished"]
    assert get(http, finished["id"])["result"] == finished["result"]
    assert http.get(f"/v1/analyses/{finished['id']}/trace").status_code == 200
    for analysis_id in held["queued"]:
        assert outcome(http, analysis_id)["result"]["recording"]["duration_s"] == 10
    http.post(f"/v1/streams/{held['stream']}/close", params={"part_count": 3}, headers=PATIENT)
    assert outcome(http, held["stream"])["result"]["recording"]["duration_s"] == 15
    listed = {each["id"] for each in http.get("/v1/analyses").json()["analyses"]}
    assert listed == {finished["id"], *held["queued"], held["stream"]}
