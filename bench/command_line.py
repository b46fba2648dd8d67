"""The flags that `bench` and `compare` share, and the results that they keep between runs."""

import argparse
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .workshop import ROOT, TARGET, Workshop


def measure(job: str, about: str | None, parts: Mapping[str, Callable[[Workshop], object]]) -> dict[str, Any]:
    """Every part's results, or none while some have never been measured."""
    parser = argparse.ArgumentParser(f"cargo xtask {job}", description=about)
    add = parser.add_argument
    add("--data", type=Path, required=True, help="the data folder, with eval/ in it")
    add("--scorer", type=Path, help="the reference scorer [default: score.py beside the data folder]")
    add("--only", nargs="*", choices=parts, default=parts, help="keep the other parts from the last run")
    options = parser.parse_args()
    data = (ROOT / options.data).resolve()
    shop = Workshop(data, options.scorer or data.with_name("score.py"), TARGET / job)
    if not shop.recordings or not shop.scorer.exists():
        raise SystemExit(f"the recordings in {shop.truth} and the scorer {shop.scorer} are needed")
    shop.scratch.mkdir(parents=True, exist_ok=True)
    for part in options.only:
        print(f"Measuring {part}", flush=True)
        (shop.scratch / f"{part}.json").write_text(json.dumps(parts[part](shop)))
    if missing := [part for part in parts if not (shop.scratch / f"{part}.json").exists()]:
        print(f"The results are in {shop.scratch}. The pages also need: {' '.join(missing)}")
        return {}
    return {part: json.loads((shop.scratch / f"{part}.json").read_text()) for part in parts}
