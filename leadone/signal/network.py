"""The networks: one bundle of ONNX graphs, run by ONNX Runtime on the calling thread."""

import hashlib
import json
import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Self

from leadone.signal.arrays import Signal

PARAMETERS_DIR = Path(__file__).parent / "parameters"
FORMAT_VERSION = 1
MANIFEST_NAME = "bundle.json"


class Network:
    """A graph with one input and one output, each laid out as (channel, time)."""

    def __init__(self, graph: bytes) -> None:
        # ONNX Runtime reports to its maker unless this is set before it loads.
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1  # Work is spread over processes.
        options.log_severity_level = 3  # Errors only.
        self._session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
        self._input_name = self._session.get_inputs()[0].name

    def __call__(self, inputs: Signal) -> Signal:
        outputs: Signal = self._session.run(None, {self._input_name: inputs})[0]
        return outputs


class Bundle:
    """The graphs that were trained to work together. `version` changes with any of them."""

    def __init__(self, graphs: Mapping[str, bytes]) -> None:
        self.graphs = dict(sorted(graphs.items()))
        self.version = hashlib.sha256(b"".join(self.graphs.values())).hexdigest()[:8]
        self._networks: dict[str, Network] = {}

    @classmethod
    def read(cls, folder: Path) -> Self:
        manifest = json.loads((folder / MANIFEST_NAME).read_bytes())
        if manifest["format_version"] > FORMAT_VERSION:
            raise ValueError(f"The networks in {folder} were written by a newer leadone.")
        bundle = cls({name: (folder / f"{name}.onnx").read_bytes() for name in manifest["networks"]})
        if bundle.version != manifest["version"]:
            raise ValueError(f"The networks in {folder} are damaged or of mixed versions: reinstall leadone.")
        return bundle

    def save(self, folder: Path, about: Mapping[str, Any]) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, graph in self.graphs.items():
            (folder / f"{name}.onnx").write_bytes(graph)
        manifest = {"format_version": FORMAT_VERSION, "version": self.version, "networks": [*self.graphs]}
        (folder / MANIFEST_NAME).write_text(json.dumps(manifest | dict(about), indent=1) + "\n")

    def __getitem__(self, name: str) -> Network:
        if name not in self._networks:
            self._networks[name] = Network(self.graphs[name])
        return self._networks[name]


def shipped_version() -> str:
    """Without loading the graphs."""
    return str(json.loads((PARAMETERS_DIR / MANIFEST_NAME).read_bytes())["version"])


@cache
def shipped_bundle() -> Bundle:
    return Bundle.read(PARAMETERS_DIR)
