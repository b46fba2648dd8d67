"""Measures accuracy and cost, and rewrites the tables of docs/benchmarks.md. It takes about 15 minutes."""

import argparse
import json
from collections.abc import Callable
from pathlib import Path

from . import accuracy, cost, damage, exercises, report
from .workshop import ROOT, TARGET, Workshop

PARTS: dict[str, Callable[[Workshop], object]] = {
    "product": accuracy.product,
    "decoders": accuracy.decoders,
    "exercises": exercises.measure,
    "damage": damage.measure,
    "basic_pitch": accuracy.basic_pitch,
    "plugin": cost.plugin,
    "hour": cost.hour,
    "editor": cost.editor,
}


def main() -> None:
    parser = argparse.ArgumentParser("cargo xtask bench", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the data folder, with eval/ in it")
    parser.add_argument(
        "--scorer", type=Path, help="the reference scorer [default: score.py beside the data folder]"
    )
    parser.add_argument(
        "--only", nargs="*", choices=PARTS, default=PARTS, help="keep the other parts from the last run"
    )
    options = parser.parse_args()
    data = (ROOT / options.data).resolve()
    shop = Workshop(data, options.scorer or data.with_name("score.py"), TARGET / "bench")
    if not shop.recordings or not shop.scorer.exists():
        raise SystemExit(f"the recordings in {shop.truth} and the scorer {shop.scorer} are needed")
    shop.scratch.mkdir(parents=True, exist_ok=True)
    for part in options.only:
        print(f"Measuring {part}", flush=True)
        (shop.scratch / f"{part}.json").write_text(json.dumps(PARTS[part](shop)))
    if missing := [part for part in PARTS if not (shop.scratch / f"{part}.json").exists()]:
        print(f"The results are in {shop.scratch}. The page also needs: {' '.join(missing)}")
        return
    report.write({part: json.loads((shop.scratch / f"{part}.json").read_text()) for part in PARTS})


if __name__ == "__main__":
    main()
