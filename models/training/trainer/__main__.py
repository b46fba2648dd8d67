"""Renders audio, trains the ConvNet and then the prior on one core, and exports both.

Run it again to resume. A stage that has done its steps is only exported.
"""

import argparse
import os
import pickle
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import torch
from torch import nn

from . import export_convnet, export_prior, references, train_convnet, train_prior
from .clips import Candidates, Renderer
from .convnet import ConvNet, Shape
from .lessons import CLIP_SECONDS
from .prior import RnnNade

ROOT = Path(__file__).resolve().parents[3]
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
WEIGHTS = ROOT / "models/training/weights"
VALIDATION_CLIPS = 40


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser("cargo xtask train", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, required=True, help="the folder with pianos/, rooms/, noise/ and midi/")
    add("--run", type=Path, default=TARGET / "training", help="where checkpoints are kept")
    add("--only", choices=["convnet", "prior"], help="one stage; the prior learns from the exported ConvNet")
    add("--from-shipped", action="store_true", help="start from the shipped weights; give a new --seed too")
    add("--seed", type=int, default=0)
    add("--convnet-steps", type=int, default=13_400, help="about 0.4 s each")
    add("--prior-clips", type=int, default=1_200, help="about 1 s each")
    add("--prior-steps", type=int, default=1_750)
    return parser.parse_args()


def renderer(options: argparse.Namespace, split: str, *flags: str) -> "closing[Renderer]":
    """Built first, since it embeds the ConvNet, and then copied, so that later builds leave it alone."""
    subprocess.run(
        ["cargo", "build", "--quiet", "--release", "--workspace", "--bin", "overhear-render"],
        cwd=ROOT,
        check=True,
    )
    built = shutil.which("overhear-render", path=TARGET / "release")
    assert built
    program = Path(shutil.copy(built, options.run))
    return closing(
        Renderer(program, options.data, "serve", "--split", split, "--seconds", str(CLIP_SECONDS), *flags)
    )


def start(model: nn.Module, name: str, options: argparse.Namespace) -> None:
    if options.from_shipped:
        model.load_state_dict(torch.load(WEIGHTS / f"{name}.pt"))


def finish(model: nn.Module, name: str, validation: dict[str, float]) -> None:
    torch.save(model.state_dict(), WEIGHTS / f"{name}.pt")
    print(
        f"{name}: exported; validation losses:",
        "; ".join(f"{key} {value:.2f}" for key, value in validation.items()),
    )


def convnet_stage(options: argparse.Namespace) -> None:
    net = ConvNet(Shape())
    start(net, "convnet", options)
    with renderer(options, "training") as source:
        train_convnet.train(net, source.clip, options.run / "convnet.pt", options.convnet_steps, options.seed)
    with renderer(options, "validation") as source:
        validation = train_convnet.validate(net, map(source.clip, range(VALIDATION_CLIPS)))
    export_convnet.export(net, ROOT / "models/convnet.onnx")
    references.write_convnet(net, ROOT / "engine/fixtures/convnet.json")
    finish(net, "convnet", validation)


def candidates(options: argparse.Namespace, split: str, count: int) -> Iterator[Candidates]:
    """Cached in the run's folder. Seeds count down and the ConvNet's count up, so the clips are new to it."""
    paths = [options.run / "candidates" / f"{split}-{index}.pickle" for index in range(count)]
    if missing := [index for index, path in enumerate(paths) if not path.exists()]:
        paths[0].parent.mkdir(exist_ok=True)
        with renderer(options, split, "--candidates") as source:
            for index in missing:
                partial = paths[index].with_suffix(".partial")
                partial.write_bytes(pickle.dumps(source.candidates(((options.seed + 1) << 32) - 1 - index)))
                partial.replace(paths[index])
                if index % 100 == 99:
                    print(f"prior: {index + 1} of {count} clips heard", flush=True)
    return (pickle.loads(path.read_bytes()) for path in paths)


def prior_stage(options: argparse.Namespace) -> None:
    model = RnnNade()
    start(model, "prior", options)
    clips = list(candidates(options, "training", options.prior_clips))
    train_prior.train(model, clips, options.run / "prior.pt", options.prior_steps, options.seed)
    validation = train_prior.validate(model, list(candidates(options, "validation", VALIDATION_CLIPS)))
    export_prior.export(model, ROOT / "models/prior.onnx")
    references.write_prior(model, ROOT / "engine/fixtures/prior.json")
    finish(model, "prior", validation)


def main() -> None:
    options = parse()
    if not (options.data / "pianos").is_dir():
        raise SystemExit(f"{options.data}: it has no pianos/; models/README.md describes the data folder")
    options.run.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    for name, stage in ("convnet", convnet_stage), ("prior", prior_stage):
        if options.only in (None, name):
            torch.manual_seed(options.seed)
            stage(options)


if __name__ == "__main__":
    main()
