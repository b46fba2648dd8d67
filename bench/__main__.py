"""Measures accuracy and cost, and rewrites their tables in docs/. It takes about half an hour.
Transkun is slow, and is measured only with `--only transkun`."""

from . import (
    accuracy,
    calibration,
    command_line,
    cost,
    degradation,
    ensembles,
    exercises,
    hands,
    hosting,
    interference,
    noise,
    report,
)

PARTS: command_line.Parts = {
    "product": accuracy.product,
    "pedal": accuracy.pedal,
    "decoders": accuracy.decoders,
    "exercises": exercises.measure,
    "edge_cases": exercises.edge_cases,
    "interference": interference.measure,
    "noise": noise.measure,
    "degradation": degradation.measure,
    "hands": hands.measure,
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
    command_line.main("bench", __doc__, PARTS, report.SECTIONS + hosting.SECTIONS, optional=["transkun"])
