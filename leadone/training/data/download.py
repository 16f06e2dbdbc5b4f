"""Downloads the databases from PhysioNet. Needs nothing from the train extra."""

import hashlib
import re
import time
import zipfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PurePosixPath

import httpx
from tqdm import tqdm

from leadone.errors import InputError
from leadone.training.data.sources import ARCHIVE_NAME, LABELS_NAME, SOURCES, copy_of, how_to_get

PHYSIONET_URL = "https://physionet.org/files/"
CHALLENGE_PROJECT = "challenge-2017/1.0.0"
RETRY_WAITS_S = (0.5, 2.0, 8.0)

_LISTING = "SHA256SUMS.txt"  # Each PhysioNet project lists all its files in this.
_TABLES = ("ptbxl_database.csv",)
_AT_ONCE = 4
_MAX_FAILURES_IN_A_ROW = 20
_BUSY_STATUSES = (408, 429)


class _DownloadError(InputError):
    """Its message has a line for each file that failed."""


def fetch_sets(folder: Path, names: Iterable[str], files_url: str, challenge_url: str | None = None) -> None:
    """Fetches all that it can, and only then raises, with a list of what it could not."""
    failures = []
    for name in names:
        try:
            if name == "challenge":
                fetch_challenge(folder, challenge_url or f"{files_url.rstrip('/')}/{CHALLENGE_PROJECT}")
            else:
                fetch_database(folder, name, files_url)
        except _DownloadError as error:
            failures += [f"  {name}: {line}" for line in str(error).splitlines()]
    if failures:
        advice = "All else is kept. Run the command again for what is missing, or pass --mirror."
        raise InputError("\n".join(["Could not download:", *failures, advice]))


def fetch_challenge(folder: Path, project_url: str) -> None:
    """Keeps what is there already. A file gets its name only once it is whole and of the right kind."""
    folder.mkdir(parents=True, exist_ok=True)

    def fetch(name: str) -> None:
        url, unfinished = f"{project_url.rstrip('/')}/{name}", folder / f"{name}.part"

        try:
            _retrying(url, lambda: _download(client, url, unfinished, show_progress=True))
            if not _looks_right(name, unfinished):
                raise _DownloadError(f"{url} gave something other than {name}; a proxy may be in the way.")
            unfinished.replace(folder / name)
        finally:
            unfinished.unlink(missing_ok=True)

    with _client() as client:
        missing = [name for name in (LABELS_NAME, ARCHIVE_NAME) if not (folder / name).exists()]
        _fetch_each(fetch, missing, "challenge")


def fetch_database(folder: Path, name: str, files_url: str) -> None:
    """Only the files that are used. The folder gets its name once it is whole, and a broken run is taken up again."""
    if copy_of(folder, name):
        return
    if not (project := SOURCES[name].project):
        raise _DownloadError(how_to_get(name))
    url, unfinished = f"{files_url.rstrip('/')}/{project}", folder / f"{name}.part"
    listing_url = f"{url}/{_LISTING}"

    def fetch(file: PurePosixPath) -> None:
        path = unfinished / file

        def attempt() -> None:
            _download(client, f"{url}/{file}", path, show_progress=False)
            if _checksum(path) != checksums[file]:
                raise _DownloadError("does not match its checksum")

        if not (path.exists() and _checksum(path) == checksums[file]):
            path.parent.mkdir(parents=True, exist_ok=True)
            _retrying(f"{url}/{file}", attempt)

    with _client() as client:
        listing = _retrying(listing_url, lambda: client.get(listing_url).raise_for_status().text)
        if not (checksums := _wanted(name, listing)):
            raise _DownloadError(f"{listing_url} lists none of its records; a proxy may be in the way.")
        _fetch_each(fetch, [*checksums], name)
    unfinished.replace(folder / name)


def _fetch_each[T](fetch: Callable[[T], None], files: list[T], title: str) -> None:
    """Goes on after a failure, unless so many fail in a row that the server must be gone."""

    def failure_of(file: T) -> str | None:
        try:
            fetch(file)
        except _DownloadError as error:
            return str(error)
        return None

    failures, in_a_row, pool = [], 0, ThreadPoolExecutor(_AT_ONCE)
    try:
        for failure in tqdm(pool.map(failure_of, files), desc=title, total=len(files), unit="file"):
            in_a_row = in_a_row + 1 if failure else 0
            if failure:
                failures.append(failure)
            if in_a_row == _MAX_FAILURES_IN_A_ROW:
                failures.append(f"{in_a_row} files failed in a row, so any after them were left.")
                break
    finally:
        pool.shutdown(cancel_futures=True)
    if failures:
        raise _DownloadError("\n".join(failures))


def _retrying[T](url: str, attempt: Callable[[], T]) -> T:
    waits_s = [*RETRY_WAITS_S]
    while True:
        try:
            return attempt()
        except (httpx.HTTPError, httpx.InvalidURL, _DownloadError) as error:
            if not waits_s or not _may_pass(error):
                raise _DownloadError(f"{url} {_cause(error)}.") from None
        time.sleep(waits_s.pop(0))


def _may_pass(error: Exception) -> bool:
    if isinstance(error, httpx.HTTPStatusError):
        return error.response.is_server_error or error.response.status_code in _BUSY_STATUSES
    return not isinstance(error, httpx.InvalidURL | httpx.UnsupportedProtocol)


def _cause(error: Exception) -> str:
    if isinstance(error, _DownloadError):
        return str(error)
    if isinstance(error, httpx.HTTPStatusError):
        return f"answered {error.response.status_code} {error.response.reason_phrase}"
    return f"failed: {str(error).splitlines()[0].rstrip('.') if str(error) else type(error).__name__}"


def _wanted(name: str, listing: str) -> dict[PurePosixPath, str]:
    source = SOURCES[name]
    # The pattern lets no listed path lead out of the folder.
    rows = re.findall(r"^([0-9a-f]{64}) +\*?((?:\w[\w.-]*/)*\w[\w.-]*)\r?$", listing, re.MULTILINE)
    checksums = {PurePosixPath(path): checksum for checksum, path in rows}
    endings = {"hea", "csv", *source.annotators, *(("dat", "mat") if source.has_signal else ())}
    usable = [path for path in checksums if path.suffix[1:] in endings]
    records = set(source.chosen(path.stem for path in usable))
    return {
        path: checksums[path] for path in usable if records and (path.stem in records or path.name in _TABLES)
    }


def _client() -> httpx.Client:
    return httpx.Client(follow_redirects=True, timeout=60)


def _download(client: httpx.Client, url: str, path: Path, *, show_progress: bool) -> None:
    with client.stream("GET", url) as response, path.open("wb") as file:
        response.raise_for_status()
        size = int(response.headers.get("content-length", 0)) or None
        with tqdm(
            total=size, desc=path.stem, unit="B", unit_scale=True, disable=not show_progress
        ) as progress:
            for chunk in response.iter_bytes():
                progress.update(file.write(chunk))


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _looks_right(name: str, path: Path) -> bool:
    if name == ARCHIVE_NAME:
        return zipfile.is_zipfile(path)
    rows = path.read_bytes().split()
    return bool(rows) and all(row.endswith((b",N", b",A", b",O", b",~")) for row in rows)
