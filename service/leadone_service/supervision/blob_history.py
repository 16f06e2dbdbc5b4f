"""The blob stores that a data folder has used, so that its old analyses outlast a change of the setting.

A copy of the folder names the same stores, but they are the original's. So the list holds only in the very
folder that wrote it.
"""

import json
import logging
from contextlib import suppress
from pathlib import Path

from leadone_common.blobs.bucket import S3_SCHEME

_FILE_NAME = "blob-stores.json"
_FORMAT_VERSION = 1

_log = logging.getLogger(__name__)


def remember_blob_store(data_dir: Path, address: str) -> list[str]:
    """Adds this store to the list, and returns the list."""
    path = data_dir / _FILE_NAME
    place = {"format": _FORMAT_VERSION, "folder": str(data_dir), "inode": data_dir.stat().st_ino}
    stores: list[str] = []
    with suppress(OSError, ValueError, KeyError, TypeError):
        written = json.loads(path.read_text())
        if all(written[name] == value for name, value in place.items()):
            stores = written["stores"]
    if not address.startswith(S3_SCHEME):
        address = str(Path(address).expanduser().resolve())
    if address not in stores:
        stores.append(address)
        draft = path.with_suffix(".draft")
        try:
            draft.write_text(json.dumps(place | {"stores": stores}))
            draft.replace(path)
        except OSError as error:
            _log.warning("the blob store's address could not be recorded", extra={"cause": error.strerror})
    return stores
