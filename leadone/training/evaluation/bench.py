"""What every check starts from: the held-out patients, and a model on networks that never saw them."""

from pathlib import Path

from tqdm import tqdm

from leadone.analysis.pipeline import analyze_with
from leadone.models.storage import load_model
from leadone.recording import Recording
from leadone.result import Result
from leadone.signal.network import Bundle
from leadone.training.data.databases import load_database
from leadone.training.data.records import Record


class Bench:
    def __init__(self, data_dir: Path, model_name: str, bundle: Bundle) -> None:
        self.data_dir, self.model, self.bundle = data_dir, load_model(model_name), bundle
        self._records: dict[str, list[Record]] = {}
        self._results: dict[str, list[tuple[Record, Result]]] = {}

    def analyze(self, recording: Recording) -> Result:
        return analyze_with(recording, self.model, self.bundle)

    def records(self, database: str) -> list[Record]:
        """The first lead of each held-out record."""
        if database not in self._records:
            self._records[database] = [
                each for each in load_database(self.data_dir, database, lead_count=1) if each.is_held_out
            ]
        return self._records[database]

    def results(self, database: str) -> list[tuple[Record, Result]]:
        if database not in self._results:
            records = tqdm(self.records(database), desc=database, leave=False)
            self._results[database] = [(each, self.analyze(each.recording)) for each in records]
        return self._results[database]

    def noise(self) -> list[Record]:
        """Training takes the first half of each."""
        return load_database(self.data_dir, "nstdb")


def codes(result: Result) -> set[str]:
    return {finding.code for finding in result.findings}


def share(title: str, outcomes: list[bool]) -> str:
    hits = sum(outcomes)
    return f"{title:<66}{hits / max(1, len(outcomes)):.3f} ({hits} of {len(outcomes)})"
