"""transkun_runner.py OUT FILE...: Transkun 2.0's notes and pedal, as OUT/NAME.mid."""

import json
import sys
from importlib.resources import files
from pathlib import Path
from typing import Any

import soundfile
import soxr
import torch

SEGMENT_SECONDS = 16
# Its own step of 8 s takes twice as long, and scored the same on eight MAESTRO clips.
STEP_SECONDS = 14


def load() -> Any:
    # Its scripted functions fail under current PyTorch, and run as plain Python.
    torch.jit.script = lambda function: function  # type: ignore[assignment,misc]
    from transkun.ModelTransformer import Config, TransKun

    pretrained, config = files("transkun") / "pretrained", Config()
    vars(config).update(json.loads((pretrained / "2.0.conf").read_text())["Model"]["config"])
    model, saved = TransKun(conf=config), torch.load(str(pretrained / "2.0.pt"), map_location="cpu")
    model.load_state_dict(saved.get("best_state_dict") or saved["state_dict"], strict=False)
    return model.eval()


@torch.no_grad()
def main(output: Path, recordings: list[Path]) -> None:
    model = load()
    from transkun.Data import writeMidi

    for path in recordings:
        audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
        samples = torch.from_numpy(soxr.resample(audio, rate, model.fs))
        events = model.transcribe(samples, stepInSecond=STEP_SECONDS, segmentSizeInSecond=SEGMENT_SECONDS)
        # An interrupted run must not leave half a file, which the next would keep.
        writeMidi(events).write(str(output / "partial"))
        (output / "partial").replace(output / f"{path.stem}.mid")


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
