"""What every check starts from: the held-out patients, and a model on some networks."""

from pathlib import Path

from tqdm import tqdm

from leadone.analysis.annotation.annotation import Annotation
from leadone.analysis.pipeline import annotate_with
from leadone.models.storage import load_model
from leadone.recording import Recording
from leadone.result import Result
from leadone.signal.network import Bundle, shipped_bundle
from leadone.training.data.databases import load_database
from leadone.training.data.records import Record, is_held_out
from leadone.training.data.sources import copy_of


class Bench:
    def __init__(
        self, data_dir: Path, model_name: str, bundle: Bundle, *, all_patients: bool = False
    ) -> None:
        self.data_dir, self.model, self.bundle = data_dir, load_model(model_name), bundle
        self._all_patients, self._is_shipped = all_patients, bundle.version == shipped_bundle().version
        self._records: dict[str, list[Record]] = {}
        self._analyses: dict[str, list[tuple[Record, Result, Annotation]]] = {}

    @property
    def _reads_training_patients(self) -> bool:
        return self._is_shipped or self._all_patients

    def caveat(self) -> str:
        """Who is read, and which of them the networks trained on."""
        who = "All patients" if self._all_patients else "The held-out third of the patients"
        if not self._reads_training_patients:
            return f"{who}, read by networks that never saw them."
        networks, trained = (
            ("the shipped networks", "every patient")
            if self._is_shipped
            else ("the held-out networks", "two thirds")
        )
        return f"{who}, read by {networks}. These TRAINED ON {trained}, so the figures are no scores."

    def title(self, *databases: str) -> str:
        return ", ".join(databases) + " (trained on)" * self._reads_training_patients

    def has(self, database: str) -> bool:
        return copy_of(self.data_dir, database) is not None

    def analyze(self, recording: Recording) -> Result:
        return self._annotate(recording)[0]

    def _annotate(self, recording: Recording) -> tuple[Result, Annotation]:
        fields, annotation = annotate_with(recording, self.model, self.bundle)
        return Result.model_validate(fields), annotation

    def records(self, database: str) -> list[Record]:
        """The first lead of each record of the patients that are read."""
        if database not in self._records:
            self._records[database] = load_database(
                self.data_dir, database, 1, lambda patient: self._all_patients or is_held_out(patient)
            )
        return self._records[database]

    def analyses(self, database: str) -> list[tuple[Record, Result, Annotation]]:
        if database not in self._analyses:
            records = tqdm(self.records(database), desc=database, leave=False)
            self._analyses[database] = [(each, *self._annotate(each.recording)) for each in records]
        return self._analyses[database]

    def results(self, database: str) -> list[tuple[Record, Result]]:
        return [(record, result) for record, result, _ in self.analyses(database)]

    def noise(self) -> list[Record]:
        """Training takes the first half of each."""
        return load_database(self.data_dir, "nstdb")


def codes(result: Result) -> set[str]:
    return {finding.code for finding in result.findings}


def share(title: str, outcomes: list[bool]) -> str:
    return f"{title:<66}{ratio(sum(outcomes), len(outcomes))}"


def ratio(hits: int, count: int) -> str:
    return f"{f'{hits / count:.3f}' if count else '    -'} ({hits} of {count})"
