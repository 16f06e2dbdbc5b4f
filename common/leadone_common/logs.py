"""One JSON object a line on stderr. Callers pass facts as `extra`, and never samples or patient details."""

import logging
import sys
from datetime import UTC, datetime

import orjson

from leadone.errors import describe_exception

_STANDARD_ATTRIBUTES = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "pid": record.process,
            "message": record.getMessage().strip(),
        }
        entry |= {name: value for name, value in vars(record).items() if name not in _STANDARD_ATTRIBUTES}
        if record.exc_info and record.exc_info[1]:
            entry |= describe_exception(record.exc_info[1])
        return orjson.dumps(entry, default=str, option=orjson.OPT_UTC_Z).decode()


def configure_logging(level: str) -> None:
    # No line shows these, and each record would look them up.
    logging.logThreads = logging.logMultiprocessing = False
    logging._srcfile = None
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonFormatter())
    # Other libraries log URLs, commands and payloads below this level.
    logging.basicConfig(level=max(logging.WARNING, _number(level)), handlers=[handler], force=True)
    logging.getLogger("python_multipart").disabled = True
    logging.getLogger("python_multipart.multipart").disabled = True
    for package in ("leadone_workers", "leadone_service"):
        logging.getLogger(package).setLevel(_number(level))
    logging.captureWarnings(True)


def _number(level: str) -> int:
    return logging.getLevelNamesMapping()[level.upper()]
