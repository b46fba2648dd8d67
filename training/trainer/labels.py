"""`python -m trainer.labels OUT FILE...` writes Transkun 2.0's notes, velocities and pedal as OUT/NAME.mid.

Transkun (Yan and Duan, MIT) labels the recordings that the ConvNet learns from, and is a peer in the
benchmarks.
"""

import json
import subprocess
import sys
from importlib.resources import files
from pathlib import Path
from typing import Any

import torch

SEGMENT_SECONDS = 16
# Transkun's default step of 8 s takes twice as long, and scored the same on eight MAESTRO clips.
STEP_SECONDS = 14


def load() -> Any:
    # Transkun's TorchScript functions fail under current PyTorch, so they run as plain Python.
    vars(torch.jit)["script"] = lambda function: function
    from transkun.ModelTransformer import Config, TransKun

    pretrained, config = files("transkun") / "pretrained", Config()
    vars(config).update(json.loads((pretrained / "2.0.conf").read_text())["Model"]["config"])
    model, saved = TransKun(conf=config), torch.load(str(pretrained / "2.0.pt"), map_location="cpu")
    model.load_state_dict(saved.get("best_state_dict") or saved["state_dict"], strict=False)
    return model.eval()


def read(path: Path, rate: int) -> torch.Tensor:
    """Decodes a file to stereo [sample, channel] with FFmpeg, since libsndfile refuses some Opus files."""
    command = [
        "ffmpeg",
        "-v",
        "error",
        "-i",
        f"file:{path}",
        "-ac",
        "2",
        "-ar",
        str(rate),
        "-f",
        "f32le",
        "-",
    ]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
    if done.returncode or not done.stdout:
        raise SystemExit(f"{path}: FFmpeg found no audio in it; repair it, or move it out of the folder")
    return torch.frombuffer(bytearray(done.stdout), dtype=torch.float32).view(-1, 2)


@torch.no_grad()
def main(output: Path, recordings: list[Path]) -> None:
    torch.set_num_threads(1)
    model = load()
    from transkun.Data import writeMidi

    output.mkdir(parents=True, exist_ok=True)
    for done, path in enumerate(recordings, 1):
        samples = read(path, model.fs)
        events = model.transcribe(samples, stepInSecond=STEP_SECONDS, segmentSizeInSecond=SEGMENT_SECONDS)
        # The file is renamed when complete, since the next run would keep half a file.
        writeMidi(events).write(str(output / "partial"))
        (output / "partial").replace(output / f"{path.stem}.mid")
        print(f"labels: {path.name}, {done} of {len(recordings)}", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
