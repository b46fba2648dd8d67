"""The flags that `bench` and `compare` share, and the results that they keep between runs."""

import argparse
import json
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path

from .pages import Section
from .programs import ROOT, TARGET
from .workspace import Workspace

Parts = Mapping[str, Callable[[Workspace], object]]


def main(
    job: str, about: str | None, parts: Parts, sections: Sequence[Section], optional: Collection[str] = ()
) -> None:
    """Measures each part, then rewrites the sections that show it. Optional parts run only if named."""
    parser = argparse.ArgumentParser(f"cargo xtask {job}", description=about)
    add = parser.add_argument
    add("--data", type=Path, required=True, help="the data folder, with eval/ in it")
    add("--scorer", type=Path, help="a script that prints the scores as JSON [default: the project's own]")
    add(
        "--only",
        nargs="*",
        choices=parts,
        default=[part for part in parts if part not in optional],
        help="measure these, and keep the other parts from the last run",
    )
    options = parser.parse_args()
    workspace = Workspace((ROOT / options.data).resolve(), TARGET / job, options.scorer)
    if not workspace.recordings:
        raise SystemExit(f"{workspace.truth} holds no recordings; docs/data.md says where to get them")
    workspace.scratch.mkdir(parents=True, exist_ok=True)

    def rewrite(chosen: Sequence[Section]) -> None:
        kept = {part: workspace.scratch / f"{part}.json" for part in parts}
        results = {part: json.loads(path.read_text()) for part, path in kept.items() if path.exists()}
        for section in chosen:
            missing = [part for part in section.parts if part not in results and part not in optional]
            if not missing:
                section.write(results)
            else:
                print(f"`{section.name}` is unchanged; measure these first: {' '.join(missing)}")

    for index, part in enumerate(options.only):
        print(f"Measuring {part}", flush=True)
        (workspace.scratch / f"{part}.json").write_text(json.dumps(parts[part](workspace)))
        to_come = set(options.only[index + 1 :])
        rewrite([s for s in sections if part in s.parts and to_come.isdisjoint(s.parts)])
    if not options.only:
        rewrite(sections)
    print(f"The results are in {workspace.scratch}")
