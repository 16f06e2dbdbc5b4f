"""A phone's side of a stream."""

from tests.service.calls import PATIENT
from tests.service.long_recordings import RATE_HZ
from tests.service.processes import wait_for

OPTIONS = {"sampling_rate_hz": RATE_HZ, "unit": "mV"}


class Stream:
    def __init__(self, http, samples, part_s=5, **options):
        response = http.post("/v1/streams", json=OPTIONS | options)
        assert response.status_code == 201, response.text
        self.http, self.id, self.path = http, response.json()["id"], response.headers["location"]
        size = round(part_s * RATE_HZ)
        self.parts = [samples[first : first + size] for first in range(0, len(samples), size)]

    def put(self, number, samples):
        return self.http.put(f"{self.path}/parts/{number}", json={"samples": samples})

    def send(self, *numbers):
        for number in numbers:
            assert self.put(number, self.parts[number]).status_code == 204

    def get(self):
        return self.http.get(self.path).json()

    def analysed_to(self, duration_s):
        wait_for(lambda: self.get()["analysed_s"] == duration_s, 120)
        return self.get()

    def close(self, **query):
        return self.http.post(f"{self.path}/close", params=query, headers=PATIENT)
