"""Renders audio, trains the shipped models on the CPU, and exports them.

Run it again to resume. A stage that has done its steps is only exported.
"""

import argparse
import shutil
from pathlib import Path

import torch

from .clips import Renderer
from .data_source import ROOT, TARGET, DataSource
from .papers import by_name
from .run import CpuMinutes, use_one_core
from .stages import STAGES

COMPARED_CLIPS = 600
PIANO_STAGES = "convnet", "notes", "prior", "thresholds", "calibrated"
SELECTIONS = {name: (name,) for name in STAGES} | {"piano": PIANO_STAGES, "second-pass": ("notes",)}
"""The stages that each word of `--only` selects."""


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser("cargo xtask train", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, default=Path("data"), help="the folder that models/README.md describes")
    add("--soundfont", type=Path, default=Path("/usr/share/sounds/sf2/FluidR3_GM.sf2"), help="General MIDI")
    add("--run", type=Path, default=TARGET / "training", help="where checkpoints are kept")
    add("--labels", type=Path, default=ROOT / "training/labels", help="where the recordings' labels are kept")
    add("--only", nargs="+", choices=SELECTIONS, help="these stages; piano is " + ", ".join(PIANO_STAGES))
    add("--from-shipped", action="store_true", help="start from the shipped weights; give a new --seed too")
    add("--seed", type=int, default=0)
    add("--cores", type=int, default=1, help="for a ConvNet, and for finding the examples")
    add("--rate", type=float, default=1, help="scales the learning rates; --from-shipped wants about 0.2")
    add(
        "--running-average",
        action="store_true",
        help="train a ConvNet at a constant rate and average its weights, so that the run can be extended",
    )
    add("--teacher", action="store_true", help="the starting ConvNet also teaches, from each recording alone")
    add("--blend", type=float, default=0, help="the share of its starting weights that a ConvNet ends with")
    add(
        "--average-with",
        type=Path,
        nargs="+",
        default=[],
        metavar="RUN",
        help="the folders of other runs from the same weights, whose ConvNets this one is averaged with",
    )
    add("--extra-blocks", type=int, default=1, help="the layer pairs near the end of the piano's ConvNet")
    add("--prune", type=float, default=0.55, help="the share of the piano's ConvNet that is set to zero")
    add("--convnet-steps", type=int, default=15_000, help="about 1.2 s each on a Zen 3")
    add("--distil-steps", type=int, default=500, help="after pruning; about 0.6 s each")
    add("--note-clips", "--second-pass-clips", type=int, default=3_500, help="about 0.6 s each")
    add("--note-steps", "--second-pass-steps", type=int, default=5_000, help="about 0.05 s each")
    add("--prior-clips", type=int, default=3_500, help="the note model's clips serve again")
    add("--music-steps", type=int, default=2_500, help="for the prior's RNN; about 0.4 s each")
    add("--prior-steps", type=int, default=4_000, help="for the prior's NADE; about 0.04 s each")
    add("--calibrated-clips", type=int, default=200, help="about 3 s each")
    add("--calibrated-steps", type=int, default=2_500)
    add("--ensemble-steps", type=int, default=600)
    add("--beats-steps", type=int, default=2_100, help="about 0.35 s each")
    add(
        "--architecture",
        nargs="+",
        choices=by_name.NAMES,
        help="train these for comparison, and nothing else",
    )
    add("--minutes", type=float, default=10, help="the CPU time of each --architecture")
    options = parser.parse_args()
    options.stages = {stage for word in options.only or STAGES for stage in SELECTIONS[word]}
    if options.blend and not (options.from_shipped and 0 < options.blend < 1):
        parser.error("--blend needs --from-shipped, and a share between 0 and 1")
    if options.teacher and not options.from_shipped:
        parser.error("--teacher needs --from-shipped")
    if options.average_with and not (options.from_shipped and options.only == ["convnet"]):
        parser.error("--average-with needs --from-shipped and --only convnet")
    for folder in options.average_with:
        if not (folder / "convnet.pt").is_file():
            parser.error(f"--average-with: {folder} has no convnet.pt")
    if options.cores < 1:
        parser.error("--cores needs a number from 1 up")
    if not 0 <= options.prune < 1:
        parser.error("--prune needs a share from 0 to below 1")
    return options


def main() -> None:
    options = parse()
    for folder, stages in (
        ("pianos", {*STAGES} - {"labels", "thresholds", "templates", "beats"}),
        ("beats/train", {"beats"}),
    ):
        if options.stages & stages and not (options.data / folder).is_dir():
            raise SystemExit(
                f"{options.data}: it has no {folder}/; models/README.md describes the folder for --data"
            )
    if (
        options.stages - {"labels", "thresholds", "ensemble-prior", "beats"}
        and not options.soundfont.is_file()
    ):
        raise SystemExit(f"{options.soundfont}: not found; install fluid-soundfont-gm, or give --soundfont")
    if options.stages & {"labels", "convnet", "notes", "prior"} and not shutil.which("ffmpeg"):
        raise SystemExit("ffmpeg is not on the path; install it, since the recordings and codecs need it")
    options.run.mkdir(parents=True, exist_ok=True)
    use_one_core()
    source = DataSource(options.data, options.soundfont, options.run, options.labels, options.cores)
    if options.architecture:
        clips = list(source.cached("training", "piano", Renderer.clip, range(COMPARED_CLIPS)))
        for name in options.architecture:
            path = ROOT / f"training/compared/{name}.onnx"
            by_name.build(name, clips, options.run / "compared", CpuMinutes(options.minutes), path)
        return
    for name, stage in STAGES.items():
        if name in options.stages:
            torch.manual_seed(options.seed)
            stage(source, options)


if __name__ == "__main__":
    main()
