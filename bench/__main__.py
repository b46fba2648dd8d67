"""Measures accuracy and cost, and rewrites their tables in docs/. It takes about half an hour.
Transkun and MuseScore are measured only with `--only transkun` and `--only musescore`."""

from . import (
    accuracy,
    bars,
    calibration,
    command_line,
    cost,
    degradation,
    ensembles,
    exercises,
    hands,
    hosting,
    interference,
    loudspeaker,
    noise,
    report,
)

PARTS: command_line.Parts = {
    "product": accuracy.product,
    "halves": accuracy.halves,
    "pedal": accuracy.pedal,
    "decoders": accuracy.decoders,
    "exercises": exercises.measure,
    "edge_cases": exercises.edge_cases,
    "interference": interference.measure,
    "loudspeaker": loudspeaker.measure,
    "noise": noise.measure,
    "degradation": degradation.measure,
    "hands": hands.measure,
    "bars": bars.from_midi,
    "bars_from_audio": bars.from_audio,
    "bars_speed": bars.speed,
    "musescore": bars.musescore,
    "calibration": calibration.measure,
    "ensembles": ensembles.measure,
    "basic_pitch": accuracy.basic_pitch,
    "transkun": accuracy.transkun,
    "plugin": cost.plugin,
    "hour": cost.hour,
    "punctuality": hosting.measure_punctuality,
    "soak": hosting.measure_soak,
    "editor": cost.editor,
}


if __name__ == "__main__":
    sections = report.SECTIONS + bars.SECTIONS + hosting.SECTIONS + loudspeaker.SECTIONS
    command_line.main("bench", __doc__, PARTS, sections, optional=["transkun", "musescore"])
