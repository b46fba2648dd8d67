"""Measures accuracy and cost, and rewrites their tables in docs/. It takes about half an hour."""

from collections.abc import Callable

from . import accuracy, calibration, command_line, cost, damage, ensembles, exercises, report
from .workshop import Workshop

PARTS: dict[str, Callable[[Workshop], object]] = {
    "product": accuracy.product,
    "decoders": accuracy.decoders,
    "exercises": exercises.measure,
    "damage": damage.measure,
    "calibration": calibration.measure,
    "ensembles": ensembles.measure,
    "basic_pitch": accuracy.basic_pitch,
    "plugin": cost.plugin,
    "hour": cost.hour,
    "editor": cost.editor,
}


if __name__ == "__main__" and (results := command_line.measure("bench", __doc__, PARTS)):
    report.write(results)
