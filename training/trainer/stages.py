"""The training stages.

The piano's stages each replace one part of the bundle in the run's folder. The last of them tunes the
thresholds, and ships the bundle as a whole. Each other stage ships its own model.
"""

import argparse
import copy
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import torch
from torch import nn

from bench.workspace import Workspace

from . import (
    age_bonus,
    calibrated,
    export_convnet,
    frame_prior,
    language,
    references,
    thresholds,
    train_convnet,
    train_prior,
)
from .beats import choice, corpus
from .beats import export as beat_export
from .beats import key as key_model
from .beats import training as beat_training
from .beats.key import KeyNet
from .beats.model import BeatNet
from .blend import average_with, blend, starting_weights
from .bundle import Bundle
from .clips import Candidates, NoteExamples, Renderer
from .convnet import ConvNet, Shape
from .data_source import MODELS, ROOT, DataSource
from .distil import distil
from .notes import training as note_training
from .notes.ending import Endings
from .notes.model import NoteModel
from .notes.velocity import Velocities
from .prior import RnnNade
from .run import AveragedRun, Run
from .standardised import for_engine

WEIGHTS = ROOT / "training/weights"
FIXTURES = ROOT / "engine/fixtures"
BUNDLE_WEIGHTS = "convnet.pt", "convnet-dense.pt", "prior.pt", "notes.pt"
VALIDATION_CLIPS = 40
PRUNING_CLIPS = 120
AGE_BONUS_CLIPS = 500
TEACHER_STEPS = 3_000
CALIBRATED_SECONDS = 23


def start(model: nn.Module, name: str, options: argparse.Namespace) -> None:
    if options.from_shipped:
        # Layers that the file lacks start with zero output, so a net can grow from one run to the next.
        unknown = model.load_state_dict(torch.load(WEIGHTS / f"{name}.pt"), strict=False).unexpected_keys
        if unknown:
            raise SystemExit(f"{name}.pt has weights that the model lacks: {', '.join(unknown)}")


def finish(model: nn.Module, name: str, validation: dict[str, float], folder: Path = WEIGHTS) -> None:
    torch.save(model.state_dict(), folder / f"{name}.pt")
    print(
        f"{name}: exported; validation:", "; ".join(f"{key} {value:.2f}" for key, value in validation.items())
    )


def run_weights(source: DataSource) -> Path:
    """Returns the folder with PyTorch's weights for the run's bundle. They begin as the shipped ones."""
    folder = source.run / "weights"
    if not folder.exists():
        folder.mkdir()
        for name in BUNDLE_WEIGHTS:
            shutil.copyfile(WEIGHTS / name, folder / name)
    return folder


def new_seeds(options: argparse.Namespace, count: int) -> range:
    """Returns clip seeds that the ConvNet was not trained on: these count down, and its own count up."""
    first = ((options.seed + 1) << 32) - 1
    return range(first, first - count, -1)


def train_acoustic(
    net: ConvNet, name: str, answer: str, steps: int, source: DataSource, options: argparse.Namespace
) -> dict[str, float]:
    """Trains a ConvNet, prunes the piano's, and returns the validation's losses."""
    first = starting_weights(net, source.run / f"{name}.pt")
    with source.renderer("training", answer, with_recordings=answer == "piano") as renderer:
        checkpoint, kind = source.run / f"{name}.pt", AveragedRun if options.running_average else Run
        teacher = ConvNet.with_weights(first) if options.teacher else None
        run = steps, options.seed, options.rate
        train_convnet.train(
            net, renderer.clip, checkpoint, *run, kind=kind, teacher=teacher, cores=source.cores
        )
        average_with(net, first, [folder / f"{name}.pt" for folder in options.average_with])
        blend(net, first, options.blend)
        if answer == "piano":
            # Later runs continue from the dense weights.
            torch.save(net.state_dict(), run_weights(source) / f"{name}-dense.pt")
            dense = copy.deepcopy(net)
            train_convnet.prune(net, map(renderer.clip, new_seeds(options, PRUNING_CLIPS)), options.prune)
            mixture = "-".join([*(folder.name for folder in options.average_with), f"blend-{options.blend}"])
            checkpoint = source.run / f"{name}-{steps}-{mixture}-prune-{options.prune}.pt"
            distil(net, dense, renderer.clip, checkpoint, options.distil_steps, options.seed, source.cores)
    with source.renderer("validation", answer) as renderer:
        return train_convnet.validate(net, map(renderer.clip, range(VALIDATION_CLIPS)))


def labels_stage(source: DataSource, _: argparse.Namespace) -> None:
    for folder, recordings in source.unlabelled().items():
        # This runs in a separate process, since loading Transkun patches PyTorch.
        subprocess.run([sys.executable, "-m", "trainer.labels", folder, *recordings], check=True)


def convnet_stage(source: DataSource, options: argparse.Namespace) -> None:
    net = ConvNet(Shape(extra_blocks=options.extra_blocks))
    start(net, "convnet-dense", options)
    validation = train_acoustic(net, "convnet", "piano", options.convnet_steps, source, options)
    export_convnet.export(net, source.bundle().convnet)
    finish(net, "convnet", validation, run_weights(source))


def examples(source: DataSource, split: str, seeds: range) -> Iterator[tuple[Candidates, NoteExamples]]:
    return source.cached(split, "examples", Renderer.examples, seeds, with_recordings=split == "training")


def notes_stage(source: DataSource, options: argparse.Namespace) -> None:
    """Trains the note model from scratch. That takes minutes, and more would memorise the recordings."""
    model, bundle = NoteModel(), source.bundle()
    slope = ConvNet.load(run_weights(source) / "convnet.pt").curve.steps_per_db().item()

    def tables(split: str, count: int) -> tuple[Velocities, Endings]:
        clips = [notes for _, notes in examples(source, split, new_seeds(options, count))]
        return Velocities(clips, slope), Endings(clips)

    name, (velocities, endings) = f"notes-{bundle.checksum()}", tables("training", options.note_clips)
    seeds = range(note_training.TEACHERS * options.seed, note_training.TEACHERS * (options.seed + 1))
    teachers = [
        note_training.train_teacher(velocities, source.run / f"{name}-{seed}.pt", TEACHER_STEPS, seed)
        for seed in seeds
    ]
    run = source.run / f"{name}.pt", options.note_steps, options.seed
    note_training.train(model, teachers, velocities, endings, *run)
    bundle.write_weights("notes", model.for_engine())
    validation = note_training.validate(model, *tables("validation", VALIDATION_CLIPS))
    finish(model, "notes", validation, run_weights(source))


def prior_stage(source: DataSource, options: argparse.Namespace) -> None:
    model, bundle, run = RnnNade(), source.bundle(), (options.seed, options.rate)
    start(model, "prior", options)
    clips, held_out = (
        [candidates for candidates, _ in examples(source, split, new_seeds(options, count))]
        for split, count in (("training", options.prior_clips), ("validation", VALIDATION_CLIPS))
    )
    with source.renderer("training", "piano-notes") as renderer:
        train_prior.train_on_music(model, renderer.score, source.run / "music.pt", options.music_steps, *run)
    checkpoint = source.run / f"prior-{bundle.checksum()}.pt"
    train_prior.train_on_candidates(model, clips, checkpoint, options.prior_steps, *run)
    bundle.write_weights("prior", for_engine(model))
    found = bundle.thresholds()
    found["onsets"] |= age_bonus.slopes(age_bonus.follow_onsets(model, clips[:AGE_BONUS_CLIPS]))
    bundle.write_thresholds(found)
    finish(model, "prior", train_prior.validate(model, held_out), run_weights(source))


def thresholds_stage(source: DataSource, _: argparse.Namespace) -> None:
    """Tunes the thresholds on half of the benchmark, and ships the bundle if the engine loads it."""
    bundle, paths = source.bundle(), Workspace(source.data, source.run).halves()["For tuning"]
    bundle.write_thresholds(bundle.thresholds())
    job = [str(word) for word in ("decode", bundle.folder, *paths)]
    with closing(Renderer(source.program(), source.data, *job)) as engine:
        if paths:
            thresholds.tune(bundle, thresholds.Recordings(paths, engine))
        else:
            print(f"thresholds: {source.data} has no recordings in eval/, so they are not tuned")
    if engine.process.returncode:
        raise SystemExit(f"{bundle.folder}: the engine refuses this bundle; its message is above")
    bundle.copy_to(MODELS)
    shutil.copytree(run_weights(source), WEIGHTS, dirs_exist_ok=True)
    references.write_bundle(WEIGHTS, FIXTURES)
    print(f"{bundle.folder}: finished, and copied to {MODELS}")


def calibrated_stage(source: DataSource, options: argparse.Namespace) -> None:
    model = calibrated.Decoder()
    start(model, "calibrated", options)
    clips, held_out = (
        list(
            source.cached(
                split, "note-windows", Renderer.note_windows, new_seeds(options, count), CALIBRATED_SECONDS
            )
        )
        for split, count in (("training", options.calibrated_clips), ("validation", 15))
    )
    checkpoint = source.run / f"calibrated-{Bundle(MODELS).checksum()}.pt"
    calibrated.train(model, clips, checkpoint, options.calibrated_steps, options.rate)
    calibrated.export(model, MODELS / "calibrated.onnx")
    finish(model, "calibrated", calibrated.validate(model, held_out))


def ensemble_stage(source: DataSource, options: argparse.Namespace) -> None:
    net = ConvNet(Shape()) if options.from_shipped else ConvNet.load(WEIGHTS / "convnet-dense.pt")
    start(net, "ensemble", options)
    validation = train_acoustic(net, "ensemble", "ensemble", options.ensemble_steps, source, options)
    export_convnet.export(net, MODELS / "ensemble.onnx", contract=1)
    finish(net, "ensemble", validation)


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
    "notes": notes_stage,
    "prior": prior_stage,
    "thresholds": thresholds_stage,
    "calibrated": calibrated_stage,
    "ensemble": ensemble_stage,
    "ensemble-prior": ensemble_prior_stage,
    "templates": templates_stage,
    "beats": beats_stage,
}
