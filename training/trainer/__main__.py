"""Renders audio, trains the shipped models on one core, and exports them.

Run it again to resume. A stage that has done its steps is only exported.
"""

import argparse
import subprocess
from pathlib import Path

import torch
from torch import nn

from . import (
    calibrated,
    export_convnet,
    export_prior,
    frame_prior,
    language,
    references,
    train_convnet,
    train_prior,
)
from .clips import Renderer
from .convnet import ConvNet, Shape
from .papers import by_name
from .prior import RnnNade
from .run import CpuMinutes
from .supply import ROOT, TARGET, Supply

MODELS = ROOT / "models"
WEIGHTS = ROOT / "training/weights"
FIXTURES = ROOT / "engine/fixtures"
VALIDATION_CLIPS = 40
COMPARED_CLIPS = 600
SESSION_SECONDS = 23


def start(model: nn.Module, name: str, options: argparse.Namespace) -> None:
    if options.from_shipped:
        # Layers that the file lacks start silent, so a net can grow from one run to the next.
        unknown = model.load_state_dict(torch.load(WEIGHTS / f"{name}.pt"), strict=False).unexpected_keys
        if unknown:
            raise SystemExit(f"{name}.pt has weights that the model has no place for: {', '.join(unknown)}")


def finish(model: nn.Module, name: str, validation: dict[str, float]) -> None:
    torch.save(model.state_dict(), WEIGHTS / f"{name}.pt")
    print(
        f"{name}: exported; validation:", "; ".join(f"{key} {value:.2f}" for key, value in validation.items())
    )


def new_seeds(options: argparse.Namespace, count: int) -> range:
    """They count down and the ConvNet's count up, so the clips are new to it."""
    first = ((options.seed + 1) << 32) - 1
    return range(first, first - count, -1)


def train_acoustic(
    net: ConvNet, name: str, answer: str, steps: int, supply: Supply, options: argparse.Namespace
) -> None:
    with supply.renderer("training", answer, with_recordings=answer == "piano") as source:
        train_convnet.train(net, source.clip, supply.run / f"{name}.pt", steps, options.seed, options.rate)
    with supply.renderer("validation", answer) as source:
        validation = train_convnet.validate(net, map(source.clip, range(VALIDATION_CLIPS)))
    export_convnet.export(net, MODELS / f"{name}.onnx", contract=2 if answer == "piano" else 1)
    finish(net, name, validation)


def convnet_stage(supply: Supply, options: argparse.Namespace) -> None:
    net = ConvNet(Shape())
    start(net, "convnet", options)
    train_acoustic(net, "convnet", "piano", options.convnet_steps, supply, options)
    references.write_convnet(net, FIXTURES / "convnet.json")


def prior_stage(supply: Supply, options: argparse.Namespace) -> None:
    model = RnnNade()
    start(model, "prior", options)
    clips = supply.kept(
        "training",
        "candidates",
        Renderer.candidates,
        new_seeds(options, options.prior_clips),
        with_recordings=True,
    )
    with supply.renderer("training", "piano-notes") as source:
        train_prior.train(
            model, clips, source.score, supply.run / "prior.pt", options.prior_steps, options.seed
        )
    held_out = supply.kept(
        "validation", "candidates", Renderer.candidates, new_seeds(options, VALIDATION_CLIPS)
    )
    export_prior.export(model, MODELS / "prior.onnx")
    references.write_prior(model, FIXTURES / "prior.json")
    finish(model, "prior", train_prior.validate(model, held_out))


def calibrated_stage(supply: Supply, options: argparse.Namespace) -> None:
    model = calibrated.Decoder()
    start(model, "calibrated", options)
    sessions, held_out = (
        supply.kept(split, "cases", Renderer.cases, new_seeds(options, count), SESSION_SECONDS)
        for split, count in (("training", options.calibrated_clips), ("validation", 15))
    )
    calibrated.train(model, sessions, supply.run / "calibrated.pt", options.calibrated_steps)
    calibrated.export(model, MODELS / "calibrated.onnx")
    finish(model, "calibrated", calibrated.validate(model, held_out))


def ensemble_stage(supply: Supply, options: argparse.Namespace) -> None:
    net = ConvNet(Shape())
    net.load_state_dict(torch.load(WEIGHTS / "convnet.pt"))
    start(net, "ensemble", options)
    train_acoustic(net, "ensemble", "ensemble", options.ensemble_steps, supply, options)


def ensemble_prior_stage(supply: Supply, options: argparse.Namespace) -> None:
    model = frame_prior.build()
    start(model, "ensemble-prior", options)
    rolls, held_out = (
        list(
            map(
                frame_prior.roll,
                supply.kept(split, "ensemble-notes", Renderer.score, new_seeds(options, count)),
            )
        )
        for split, count in (("training", 1500), ("validation", VALIDATION_CLIPS))
    )
    language.train(model, rolls, supply.run / "ensemble-prior.pt", frame_prior.STEPS)
    frame_prior.export(model, MODELS / "ensemble-prior.onnx")
    finish(
        model,
        "ensemble-prior",
        {"nats a step": model.surprise(torch.stack(held_out, 1).float()).mean().item()},
    )


def templates_stage(supply: Supply, _: argparse.Namespace) -> None:
    subprocess.run(
        [supply.program(), "templates", "--soundfont", supply.soundfont, MODELS / "templates.bin"], check=True
    )


STAGES = {
    "convnet": convnet_stage,
    "prior": prior_stage,
    "calibrated": calibrated_stage,
    "ensemble": ensemble_stage,
    "ensemble-prior": ensemble_prior_stage,
    "templates": templates_stage,
}


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser("cargo xtask train", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, default=Path("data"), help="the folder that models/README.md describes")
    add("--soundfont", type=Path, default=Path("/usr/share/sounds/sf2/FluidR3_GM.sf2"), help="General MIDI")
    add("--run", type=Path, default=TARGET / "training", help="where checkpoints are kept")
    add("--only", choices=STAGES, help="one stage; the later ones learn from the exported ConvNet")
    add("--from-shipped", action="store_true", help="start from the shipped weights; give a new --seed too")
    add("--seed", type=int, default=0)
    add("--rate", type=float, default=1, help="scales the ConvNets' learning rates; 0.5 suits --from-shipped")
    add("--convnet-steps", type=int, default=15_000, help="about 0.35 s each with bfloat16")
    add("--prior-clips", type=int, default=2_000, help="about 0.5 s each")
    add("--prior-steps", type=int, default=2_500)
    add("--calibrated-clips", type=int, default=200, help="about 3 s each")
    add("--calibrated-steps", type=int, default=2_500)
    add("--ensemble-steps", type=int, default=600)
    add(
        "--architecture",
        nargs="+",
        choices=by_name.NAMES,
        help="train these for comparison, and nothing else",
    )
    add("--minutes", type=float, default=10, help="the CPU time of each --architecture")
    return parser.parse_args()


def main() -> None:
    options = parse()
    if options.only != "templates" and not (options.data / "pianos").is_dir():
        raise SystemExit(
            f"{options.data}: it has no pianos/; models/README.md describes the folder for --data"
        )
    if options.only != "ensemble-prior" and not options.soundfont.is_file():
        raise SystemExit(f"{options.soundfont}: not found; install fluid-soundfont-gm, or give --soundfont")
    options.run.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    supply = Supply(options.data, options.soundfont, options.run)
    if options.architecture:
        clips = supply.kept("training", "piano", Renderer.clip, range(COMPARED_CLIPS))
        for name in options.architecture:
            path = ROOT / f"training/compared/{name}.onnx"
            by_name.build(name, clips, options.run / "compared", CpuMinutes(options.minutes), path)
        return
    for name, stage in STAGES.items():
        if options.only in (None, name):
            torch.manual_seed(options.seed)
            stage(supply, options)


if __name__ == "__main__":
    main()
