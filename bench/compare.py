"""Compares the papers' models and decoders, and rewrites the tables and the plot of docs/comparisons.md."""

import json
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from trainer.papers import benchmark

from . import command_line
from .pages import figure, rewrite, table
from .workshop import CORES, ROOT, Workshop, host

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


def sweep(
    shop: Workshop, model: str, variants: Sequence[str], files: list[Path], truth: Path
) -> list[dict[str, float]]:
    """Each variant's scores, and its decoder's time."""
    folder = shop.folder(f"compared/{model}")
    choice = (
        [] if model.startswith("shipped") else ["--model", ROOT / f"training/compared/{model}.onnx"]
    )
    printed = host("sweep", files, "--output", folder, *choice, *(f"--variant={name}" for name in variants))

    def measures(name: str) -> dict[str, float]:
        return shop.score(folder / name, truth=truth)["piano"] | {
            "seconds": sum(json.loads(part)[name] for part in printed)
        }

    with ThreadPoolExecutor(CORES) as pool:
        return list(pool.map(measures, variants))


def against_decoders(model: str, shop: Workshop) -> list[dict[str, float]]:
    clips = (shop.recordings, shop.truth) if model == "shipped-all" else shop.sample()
    return sweep(shop, model, [f"aligned,{decoder},0.5" for decoder in DECODERS], *clips)


def against_widths(model: str, shop: Workshop) -> dict[str, list[dict[str, float]]]:
    rows = sweep(
        shop,
        model,
        [f"aligned,{search},0.5,{width}" for search in SEARCHES for width in WIDTHS],
        *shop.sample(),
    )
    return {search: rows[index * len(WIDTHS) :][: len(WIDTHS)] for index, search in enumerate(SEARCHES)}


PARTS: dict[str, Callable[[Workshop], object]] = {
    **{model: partial(against_decoders, model) for model in MODELS},
    **{f"widths-{model}": partial(against_widths, model) for model in SEARCHED_MODELS},
    "language": lambda shop: benchmark.run(shop.data / "benchmarks", shop.scratch / "language"),
}


def models(results: dict[str, Any]) -> str:
    rows = (
        [name, *(f"{row['frame']:.1f} / {row['note']:.1f}" for row in results[model])]
        for model, name in MODELS.items()
    )
    return table(["Frame F1 / note F1", *DECODERS.values()], rows)


def widths(results: dict[str, Any]) -> str:
    rows = (
        [
            f"{MODELS[model]}: {DECODERS[search].lower()}",
            *(f"{row['note']:.2f}, {row['seconds']:.1f} s" for row in runs),
        ]
        for model in SEARCHED_MODELS
        for search, runs in results[f"widths-{model}"].items()
    )
    return table(["Note F1 and decoding time, by width", *map(str, WIDTHS)], rows)


def language(results: dict[str, Any]) -> str:
    rows = (
        [corpus, model, f"{row['log_likelihood']:.2f}", f"{row['precision']:.1f}%"]
        for corpus, by_model in results["language"].items()
        for model, row in by_model.items()
    )
    return table(["Corpus", "Model", "Log-likelihood", "Expected precision"], rows)


def plot(results: dict[str, Any]) -> None:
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


def main() -> None:
    if results := command_line.measure("compare", __doc__, PARTS):
        rewrite("comparisons.md", [models, widths, language], results)
        plot(results)


if __name__ == "__main__":
    main()
