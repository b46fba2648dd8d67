"""Measures the split into hands, on the pieces from piano-midi.de, which have tracks for each hand."""

import json
import struct
from pathlib import Path
from statistics import fmean, median
from typing import Any

from .programs import HOST, run
from .workspace import Workspace

TUNED_ON_EVERY = 4
"""The split's costs were tuned on every fourth piece, so those are left out."""
HANDS = b"piano left", b"piano right"


def tracks_of(file: bytes) -> list[bytes]:
    """Returns a MIDI file's track chunks unparsed, since parsing every event in Python would take minutes."""
    tracks, at = [], 14
    while file.startswith(b"MTrk", at):
        end = at + 8 + int.from_bytes(file[at + 4 : at + 8])
        tracks.append(file[at:end])
        at = end
    return tracks


def one_file_for_each_hand(piece: Path, folder: Path) -> list[Path]:
    """Writes a MIDI file for each hand and returns the paths, or none if a hand has no named track."""
    file = piece.read_bytes()
    tempo, *tracks = tracks_of(file)
    by_hand = [[track for track in tracks if hand in track[:64].lower()] for hand in HANDS]
    if not all(by_hand):
        return []
    paths = [folder / f"{piece.stem}-{side}.mid" for side in ("left", "right")]
    for path, chosen in zip(paths, by_hand, strict=True):
        header = file[:10] + struct.pack(">H", 1 + len(chosen)) + file[12:14]
        path.write_bytes(b"".join([header, tempo, *chosen]))
    return paths


def measure(workspace: Workspace) -> dict[str, Any]:
    folder, pieces = workspace.folder("hands"), sorted(workspace.data.glob("midi/piano-midi-de/*.mid"))
    del pieces[::TUNED_ON_EVERY]
    files = [path for piece in pieces for path in one_file_for_each_hand(piece, folder)]
    if not files:
        raise SystemExit("the hands need midi/piano-midi-de in the data folder")
    by_piece = json.loads(run(HOST, "hands", *files))
    by_method = zip(["`--split-hands`", "A split at middle C"], zip(*by_piece, strict=True), strict=True)
    rows = {name: [fmean(shares), median(shares), min(shares)] for name, shares in by_method}
    return {"pieces": len(by_piece), "rows": rows}
