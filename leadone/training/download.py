"""Downloads the challenge's training set. Needs nothing from the train extra."""

import zipfile
from pathlib import Path

import httpx
from tqdm import tqdm

from leadone.errors import InputError

PHYSIONET_URL = "https://physionet.org/files/challenge-2017/1.0.0/"
ARCHIVE_NAME = "training2017.zip"
LABELS_NAME = "REFERENCE-v3.csv"


def fetch_challenge(folder: Path, base_url: str = PHYSIONET_URL) -> None:
    """Keeps what is there already. A file gets its name only once it is whole and of the right kind."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in (LABELS_NAME, ARCHIVE_NAME):
        if (folder / name).exists():
            continue
        url, unfinished = f"{base_url.rstrip('/')}/{name}", folder / f"{name}.part"
        try:
            _download(url, unfinished)
            if not _looks_right(name, unfinished):
                raise InputError(f"{url} gave something other than {name}; a proxy may be in the way.")
            unfinished.replace(folder / name)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            cause = str(error).splitlines()[0] if str(error) else type(error).__name__
            raise InputError(
                f"Could not download {url}: {cause}. Try again, or pass --url of a mirror."
            ) from None
        finally:
            unfinished.unlink(missing_ok=True)


def _download(url: str, path: Path) -> None:
    with httpx.stream("GET", url, follow_redirects=True, timeout=60) as response, path.open("wb") as file:
        response.raise_for_status()
        size = int(response.headers.get("content-length", 0)) or None
        with tqdm(total=size, desc=path.stem, unit="B", unit_scale=True) as progress:
            for chunk in response.iter_bytes():
                progress.update(file.write(chunk))


def _looks_right(name: str, path: Path) -> bool:
    if name == ARCHIVE_NAME:
        return zipfile.is_zipfile(path)
    rows = path.read_bytes().split()
    return bool(rows) and all(row.endswith((b",N", b",A", b",O", b",~")) for row in rows)
