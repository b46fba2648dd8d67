"""Measures the plugin in a host: its timing under load, and a soak test. Run it on an idle Linux machine."""

import json

from .cost import at_rate
from .pages import Results, table, table_in
from .programs import HOST, ROOT, run
from .workspace import Workspace

HOSTS = {
    "Live": "",
    "Live, beside 6 busy processes": "--busy 6",
    "Live, beside 12 busy processes": "--busy 12",
    "Live, 8 instances at once": "--instances 8",
    "Aligned, beside 12 busy processes": "--timing Aligned --busy 12",
    "Aligned, 192 ms at once in 512-sample blocks": "--timing Aligned --block 512 --burst 18",
}


def measure_punctuality(workspace: Workspace) -> dict[str, dict[str, float]]:
    audio = at_rate(workspace.recordings[-1], workspace.scratch / "punctuality.wav", 48_000, 2)
    return {
        name: json.loads(run(HOST, "punctuality", audio, *flags.split())) for name, flags in HOSTS.items()
    }


def measure_soak(workspace: Workspace) -> dict[str, float]:
    audio = at_rate(ROOT / "assets/demo.wav", workspace.scratch / "soak.wav", 44_100, 2)
    return json.loads(run(HOST, "soak", audio))


@table_in("benchmarks.md", "punctuality")
def punctuality(results: Results) -> str:
    measured = results["punctuality"]
    rows = (
        [name, row["notes"], *(f"{row[share]:.1f}%" for share in ("on_time", "over_6_ms", "cpu"))]
        for name, row in measured.items()
    )
    text = table(["", "Notes", "On time", "Over 6 ms late", "Of a core, each"], rows)
    if all(row["is_real_time"] for row in measured.values()):
        return text
    return text + "\nThe system refused real-time priority in this run.\n"


@table_in("benchmarks.md", "soak")
def soak(results: Results) -> str:
    counts = results["soak"]
    rows = {
        "Audio": f"{counts['minutes']:.0f} minutes through each of {counts['instances']} instances",
        "Parameter changes, resets, state loads, stalls of a worker": ", ".join(
            str(counts[count]) for count in ("changes", "resets", "loads", "stalls")
        ),
        "Stuck notes and pedals": f"{counts['stuck']}, of {counts['sent']:,} notes sent",
        "Notes lost from the takes": f"{counts['lost']}, of {counts['kept']:,} kept",
        "Growth in memory after the first tenth, takes included": f"{counts['growth_mb']:.1f} MB",
    }
    return table(["", "Result"], rows.items())


SECTIONS = [punctuality, soak]
