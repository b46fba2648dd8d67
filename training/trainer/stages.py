"""The training stages. Each trains and exports shipped models, which the later stages then use."""

import argparse
import copy
import subprocess
import sys
from contextlib import closing

import torch
from safetensors.torch import save_file
from torch import nn

from . import calibrated, export_convnet, frame_prior, language, references, train_convnet, train_prior
from .beats import choice, corpus
from .beats import export as beat_export
from .beats import key as key_model
from .beats import training as beat_training
from .beats.key import KeyNet
from .beats.model import BeatNet
from .blend import average_with, blend, starting_weights
from .clips import Renderer
from .convnet import ConvNet, Shape
from .data_source import ROOT, DataSource
from .distil import distil
from .perceptron import Perceptron
from .prior import RnnNade
from .run import AveragedRun, Run
from .second_pass import ending, velocity

MODELS = ROOT / "models"
WEIGHTS = ROOT / "training/weights"
FIXTURES = ROOT / "engine/fixtures"
VALIDATION_CLIPS = 40
PRUNING_CLIPS = 120
CALIBRATED_SECONDS = 23


def start(model: nn.Module, name: str, options: argparse.Namespace) -> None:
    if options.from_shipped:
        # Layers that the file lacks start with zero output, so a net can grow from one run to the next.
        unknown = model.load_state_dict(torch.load(WEIGHTS / f"{name}.pt"), strict=False).unexpected_keys
        if unknown:
            raise SystemExit(f"{name}.pt has weights that the model lacks: {', '.join(unknown)}")


def finish(model: nn.Module, name: str, validation: dict[str, float]) -> None:
    torch.save(model.state_dict(), WEIGHTS / f"{name}.pt")
    print(
        f"{name}: exported; validation:", "; ".join(f"{key} {value:.2f}" for key, value in validation.items())
    )


def new_seeds(options: argparse.Namespace, count: int) -> range:
    """Returns clip seeds that the ConvNet was not trained on: these count down, and its own count up."""
    first = ((options.seed + 1) << 32) - 1
    return range(first, first - count, -1)


def train_acoustic(
    net: ConvNet, name: str, answer: str, steps: int, source: DataSource, options: argparse.Namespace
) -> None:
    first = starting_weights(net, source.run / f"{name}.pt")
    with source.renderer("training", answer, with_recordings=answer == "piano") as renderer:
        checkpoint, kind = source.run / f"{name}.pt", AveragedRun if options.running_average else Run
        train_convnet.train(net, renderer.clip, checkpoint, steps, options.seed, options.rate, kind=kind)
        average_with(net, first, [folder / f"{name}.pt" for folder in options.average_with])
        blend(net, first, options.blend)
        if answer == "piano":
            # Later runs continue from the dense weights.
            torch.save(net.state_dict(), WEIGHTS / f"{name}-dense.pt")
            dense = copy.deepcopy(net)
            train_convnet.prune(net, map(renderer.clip, new_seeds(options, PRUNING_CLIPS)), options.prune)
            mixture = "-".join([*(folder.name for folder in options.average_with), f"blend-{options.blend}"])
            checkpoint = source.run / f"{name}-{steps}-{mixture}-prune-{options.prune}.pt"
            distil(net, dense, renderer.clip, checkpoint, options.distil_steps, options.seed)
    with source.renderer("validation", answer) as renderer:
        validation = train_convnet.validate(net, map(renderer.clip, range(VALIDATION_CLIPS)))
    export_convnet.export(net, MODELS / f"{name}.onnx", contract=2 if answer == "piano" else 1)
    finish(net, name, validation)


def labels_stage(source: DataSource, _: argparse.Namespace) -> None:
    for folder, recordings in source.unlabelled().items():
        # This runs in a separate process, since loading Transkun patches PyTorch.
        subprocess.run([sys.executable, "-m", "trainer.labels", folder, *recordings], check=True)


def convnet_stage(source: DataSource, options: argparse.Namespace) -> None:
    net = ConvNet(Shape(extra_blocks=options.extra_blocks))
    start(net, "convnet-dense", options)
    train_acoustic(net, "convnet", "piano", options.convnet_steps, source, options)
    references.write_convnet(net, FIXTURES / "convnet.json")


def second_pass_stage(source: DataSource, options: argparse.Namespace) -> None:
    """Trains the two nets from scratch. That takes minutes, and more would memorise the recordings."""
    clips, held_out = (
        source.cached(
            split,
            "second-pass",
            Renderer.examples,
            new_seeds(options, count),
            with_recordings=split == "training",
        )
        for split, count in (("training", options.second_pass_clips), ("validation", VALIDATION_CLIPS))
    )
    convnet = ConvNet.load(WEIGHTS / "convnet.pt")
    slope, run = convnet.curve.steps_per_db().item(), (options.second_pass_steps, options.seed, options.rate)

    def export(net: Perceptron, name: str, validation: dict[str, float]) -> None:
        save_file(net.for_engine(), MODELS / f"{name}.safetensors")
        references.write_perceptron(net, FIXTURES / f"{name}.json")
        finish(net, name, validation)

    net = ending.build()
    ending.train(net, clips, source.run / "ending.pt", *run)
    export(net, "ending", ending.validate(net, held_out))
    net, training = velocity.build(), velocity.targets(clips, slope)
    teachers = velocity.train_teachers(training, source.run, *run)
    velocity.distil(net, teachers, training, source.run / "velocity.pt", *run)
    export(net, "velocity", velocity.validate(net, velocity.targets(held_out, slope)))


def prior_stage(source: DataSource, options: argparse.Namespace) -> None:
    model = RnnNade()
    start(model, "prior", options)
    clips = source.cached(
        "training",
        "candidates",
        Renderer.candidates,
        new_seeds(options, options.prior_clips),
        with_recordings=True,
    )
    run = options.seed, options.rate
    with source.renderer("training", "piano-notes") as renderer:
        train_prior.train_on_music(model, renderer.score, source.run / "music.pt", options.music_steps, *run)
    train_prior.train_on_candidates(model, clips, source.run / "prior.pt", options.prior_steps, *run)
    held_out = source.cached(
        "validation", "candidates", Renderer.candidates, new_seeds(options, VALIDATION_CLIPS)
    )
    save_file(model.for_engine(), MODELS / "prior.safetensors")
    references.write_prior(model, FIXTURES / "prior.json")
    finish(model, "prior", train_prior.validate(model, held_out))


def calibrated_stage(source: DataSource, options: argparse.Namespace) -> None:
    model = calibrated.Decoder()
    start(model, "calibrated", options)
    clips, held_out = (
        source.cached(
            split, "note-windows", Renderer.note_windows, new_seeds(options, count), CALIBRATED_SECONDS
        )
        for split, count in (("training", options.calibrated_clips), ("validation", 15))
    )
    calibrated.train(model, clips, source.run / "calibrated.pt", options.calibrated_steps, options.rate)
    calibrated.export(model, MODELS / "calibrated.onnx")
    finish(model, "calibrated", calibrated.validate(model, held_out))


def ensemble_stage(source: DataSource, options: argparse.Namespace) -> None:
    net = ConvNet(Shape()) if options.from_shipped else ConvNet.load(WEIGHTS / "convnet-dense.pt")
    start(net, "ensemble", options)
    train_acoustic(net, "ensemble", "ensemble", options.ensemble_steps, source, options)


def ensemble_prior_stage(source: DataSource, options: argparse.Namespace) -> None:
    model = frame_prior.build()
    start(model, "ensemble-prior", options)
    rolls, held_out = (
        list(
            map(
                frame_prior.roll,
                source.cached(split, "ensemble-notes", Renderer.score, new_seeds(options, count)),
            )
        )
        for split, count in (("training", 1500), ("validation", VALIDATION_CLIPS))
    )
    language.train(model, rolls, source.run / "ensemble-prior.pt", frame_prior.STEPS)
    frame_prior.export(model, MODELS / "ensemble-prior.onnx")
    finish(
        model,
        "ensemble-prior",
        {"nats a step": model.cross_entropy(torch.stack(held_out, 1).float()).mean().item()},
    )


def templates_stage(source: DataSource, _: argparse.Namespace) -> None:
    subprocess.run(
        [source.program(), "templates", "--soundfont", source.soundfont, MODELS / "templates.bin"], check=True
    )


def beats_stage(source: DataSource, options: argparse.Namespace) -> None:
    """Trains the beat model and the key model, which learn from MIDI files and need no audio."""
    pieces, held_out = beat_training.split(corpus.load(source.data, source.run / "beats-corpus.pickle"))
    beat_net, key_net = BeatNet(), KeyNet()
    start(beat_net, "beats", options)
    beat_training.train(
        beat_net, pieces, source.run / "beats.pt", options.beats_steps, options.seed, options.rate
    )
    key_model.train(key_net, pieces, source.run / "key.pt", options.seed)
    beat_export.write_fixture(beat_net, key_net, FIXTURES / "beats.json")
    # The engine needs the new net to decode the readings, among which the choice is then fitted.
    beat_export.write_weights(beat_net, key_net, torch.zeros(choice.TERMS), MODELS / "beats.safetensors")
    with closing(Renderer(source.program(), source.data, "readings")) as engine:
        judged = choice.judge(
            held_out, lambda notes: [choice.Trial(*row) for row in engine.readings(notes)], options.seed
        )
    weights = choice.fit(judged)
    beat_export.write_weights(beat_net, key_net, weights, MODELS / "beats.safetensors")
    validation = beat_training.validate(beat_net, held_out) | key_model.validate(key_net, held_out)
    finish(beat_net, "beats", validation | choice.validate(judged, weights))


STAGES = {
    "labels": labels_stage,
    "convnet": convnet_stage,
    "second-pass": second_pass_stage,
    "prior": prior_stage,
    "calibrated": calibrated_stage,
    "ensemble": ensemble_stage,
    "ensemble-prior": ensemble_prior_stage,
    "templates": templates_stage,
    "beats": beats_stage,
}
