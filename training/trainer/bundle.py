"""A bundle's folder: the ConvNet, the prior, the note model and their thresholds."""

import json
import shutil
import zlib
from dataclasses import dataclass
from pathlib import Path

from safetensors.torch import save
from torch import Tensor

VERSION = 1
MANIFEST, CONVNET = "bundle.json", "convnet.onnx"
FILES = MANIFEST, CONVNET, "prior.safetensors", "notes.safetensors"
Thresholds = dict[str, dict[str, float]]
"""The thresholds by group, which is `onsets`, `aligned` or `live`, and by name."""


@dataclass
class Bundle:
    folder: Path

    @property
    def convnet(self) -> Path:
        return self.folder / CONVNET

    def checksum(self) -> str:
        """Returns the ConvNet's checksum. Each other part stores it, and the engine compares them."""
        return f"{zlib.crc32(self.convnet.read_bytes()):08x}"

    def write_weights(self, name: str, weights: dict[str, Tensor]) -> None:
        (self.folder / f"{name}.safetensors").write_bytes(save(weights, {"convnet": self.checksum()}))

    def thresholds(self) -> Thresholds:
        manifest = json.loads((self.folder / MANIFEST).read_text())
        return {group: manifest[group] for group in ("onsets", "aligned", "live")}

    def write_thresholds(self, thresholds: Thresholds) -> None:
        manifest = {"version": VERSION, "convnet": self.checksum(), **thresholds}
        (self.folder / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n")

    def copy_to(self, folder: Path) -> "Bundle":
        folder.mkdir(parents=True, exist_ok=True)
        for name in FILES:
            shutil.copyfile(self.folder / name, folder / name)
        return Bundle(folder)
