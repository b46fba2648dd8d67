"""Compares the papers' models and decoders, and rewrites the tables and the plot of docs/comparisons.md."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from trainer.papers import benchmark

from . import command_line
from .pages import Results, figure, plot_of, table, table_in
from .programs import ROOT, host
from .workspace import Workspace

MODELS = {
    "spectrogram": "Thresholded spectrogram",
    "dnn": "DNN",
    "rnn": "RNN",
    "dnn-rnn": "RNN on DNN features",
    "rewind": "Rewind",
    "paper-convnet": "The paper's ConvNet",
    "overhear": "Overhear's ConvNet",
    "shipped": "Overhear's ConvNet, as shipped",
    "shipped-all": "The same, on all 37 recordings",
}
DECODERS = {"threshold": "Threshold", "hmm": "HMM", "beam": "Plain beam", "hashed": "Hashed beam"}
SEARCHES = "beam", "hashed"
WIDTHS = 1, 2, 5, 10, 30, 100
SEARCHED_MODELS = "dnn", "shipped"
WIDTH_PARTS = {f"widths-{model}": model for model in SEARCHED_MODELS}


def sweep(
    workspace: Workspace, model: str, variants: Sequence[str], files: list[Path], truth: Path
) -> list[dict[str, float]]:
    """Returns each variant's scores and decoding time."""
    folder = workspace.folder(f"compared/{model}")
    choice = [] if model.startswith("shipped") else ["--model", ROOT / f"training/compared/{model}.onnx"]
    printed = host("sweep", files, "--output", folder, *choice, *(f"--variant={name}" for name in variants))

    def measures(name: str) -> dict[str, float]:
        return workspace.score(folder / name, truth=truth)["piano"] | {
            "seconds": sum(json.loads(part)[name] for part in printed)
        }

    return [measures(name) for name in variants]


def against_decoders(model: str, workspace: Workspace) -> list[dict[str, float]]:
    clips = (workspace.recordings, workspace.truth) if model == "shipped-all" else workspace.sample()
    return sweep(workspace, model, [f"aligned,{decoder},0.5" for decoder in DECODERS], *clips)


def against_widths(model: str, workspace: Workspace) -> dict[str, list[dict[str, float]]]:
    rows = sweep(
        workspace,
        model,
        [f"aligned,{search},0.5,{width}" for search in SEARCHES for width in WIDTHS],
        *workspace.sample(),
    )
    return {search: rows[index * len(WIDTHS) :][: len(WIDTHS)] for index, search in enumerate(SEARCHES)}


PARTS: command_line.Parts = {
    **{model: partial(against_decoders, model) for model in MODELS},
    **{part: partial(against_widths, model) for part, model in WIDTH_PARTS.items()},
    "language": lambda workspace: benchmark.run(
        workspace.data / "benchmarks", workspace.scratch / "language"
    ),
}


@table_in("comparisons.md", *MODELS)
def models(results: Results) -> str:
    rows = (
        [name, *(f"{row['frame']:.1f} / {row['note']:.1f}" for row in results[model])]
        for model, name in MODELS.items()
    )
    return table(["Frame F1 / note F1", *DECODERS.values()], rows)


@table_in("comparisons.md", *WIDTH_PARTS)
def widths(results: Results) -> str:
    rows = (
        [
            f"{MODELS[model]}: {DECODERS[search].lower()}",
            *(f"{row['note']:.2f}, {row['seconds']:.1f} s" for row in runs),
        ]
        for model in SEARCHED_MODELS
        for search, runs in results[f"widths-{model}"].items()
    )
    return table(["Note F1 and decoding time, by width", *map(str, WIDTHS)], rows)


@table_in("comparisons.md", "language")
def language(results: Results) -> str:
    rows = (
        [corpus, model, f"{row['log_likelihood']:.2f}", f"{row['precision']:.1f}%"]
        for corpus, by_model in results["language"].items()
        for model, row in by_model.items()
    )
    return table(["Corpus", "Model", "Log-likelihood", "Expected precision"], rows)


@plot_of(*WIDTH_PARTS)
def plot(results: Results) -> None:
    with figure("beam-width.png", 2, len(SEARCHED_MODELS)) as grid:
        for model, (accuracy, time) in zip(SEARCHED_MODELS, grid.T, strict=True):
            for (search, runs), style in zip(results[f"widths-{model}"].items(), ["s--", "o-"], strict=True):
                for axes, measure in (accuracy, "note"), (time, "seconds"):
                    axes.semilogx(
                        WIDTHS, [row[measure] for row in runs], style, markersize=4, label=DECODERS[search]
                    )
                    axes.set_xticks(WIDTHS, map(str, WIDTHS))
            accuracy.set(title=MODELS[model], ylabel="Note F1")
            time.set(xlabel="Beam width", ylabel="Decoding time (s)", ylim=0)
        grid[1, 0].legend(frameon=False)


if __name__ == "__main__":
    command_line.main("compare", __doc__, PARTS, [models, widths, language, plot])
