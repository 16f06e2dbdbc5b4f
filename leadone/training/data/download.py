"""Downloads the databases from PhysioNet. Needs nothing from the train extra."""

import hashlib
import re
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

import httpx
from tqdm import tqdm

from leadone.errors import InputError
from leadone.training.data.sources import ARCHIVE_NAME, LABELS_NAME, SOURCES, copy_of

PHYSIONET_URL = "https://physionet.org/files/"
CHALLENGE_PROJECT = "challenge-2017/1.0.0"

_LISTING = "SHA256SUMS.txt"  # Each PhysioNet project lists all its files in this.
_TABLES = ("ptbxl_database.csv",)
_AT_ONCE = 4


def fetch_challenge(folder: Path, project_url: str) -> None:
    """Keeps what is there already. A file gets its name only once it is whole and of the right kind."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in (LABELS_NAME, ARCHIVE_NAME):
        if (folder / name).exists():
            continue
        url, unfinished = f"{project_url.rstrip('/')}/{name}", folder / f"{name}.part"
        try:
            with _client() as client, _naming(url):
                _download(client, url, unfinished, show_progress=True)
            if not _looks_right(name, unfinished):
                raise InputError(f"{url} gave something other than {name}; a proxy may be in the way.")
            unfinished.replace(folder / name)
        finally:
            unfinished.unlink(missing_ok=True)


def fetch_database(folder: Path, name: str, files_url: str) -> None:
    """Only the files that are used. The folder gets its name once it is whole, and a broken run is taken up again."""
    if copy_of(folder, name):
        return
    url, unfinished = f"{files_url.rstrip('/')}/{SOURCES[name].project}", folder / f"{name}.part"
    with _client() as client:
        with _naming(f"{url}/{_LISTING}"):
            checksums = _wanted(name, client.get(f"{url}/{_LISTING}").raise_for_status().text)
        if not checksums:
            raise InputError(f"{url}/{_LISTING} lists none of {name}'s records; a proxy may be in the way.")

        def fetch(file: PurePosixPath) -> None:
            path = unfinished / file
            if not (path.exists() and _checksum(path) == checksums[file]):
                path.parent.mkdir(parents=True, exist_ok=True)
                with _naming(f"{url}/{file}"):
                    _download(client, f"{url}/{file}", path, show_progress=False)
                if _checksum(path) != checksums[file]:
                    raise InputError(f"{url}/{file} does not match its checksum. Try again.")

        with ThreadPoolExecutor(_AT_ONCE) as pool:
            list(tqdm(pool.map(fetch, checksums), desc=name, total=len(checksums), unit="file"))
    unfinished.replace(folder / name)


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


@contextmanager
def _naming(url: str) -> Iterator[None]:
    try:
        yield
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(f"Could not download {url}: {cause}. Try again, or pass --mirror.") from None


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
