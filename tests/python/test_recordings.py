"""Real and rendered recordings through the built products."""

from bench.programs import COMMAND, RENDERER, UNTRAINED_SOUNDFONT, run


def test_real_recordings_reach_87_with_no_stuck_note_and_no_changed_sample(workspace):
    assert workspace.through_plugin("Aligned", workspace.recordings)["piano"]["note"] >= 87


def test_bach10_reaches_80(workspace):
    files = workspace.truth.glob("bach10_*.flac")
    run(
        COMMAND,
        "transcribe",
        *files,
        "-o",
        workspace.scratch,
        "--instruments",
        "violin,clarinet,saxophone,bassoon",
    )
    assert workspace.score(workspace.scratch)["bach10"]["note"] >= 80


def test_a_profile_reaches_95_with_a_third_fewer_errors_on_a_piano_that_was_not_trained_on(workspace, needs):
    needs(UNTRAINED_SOUNDFONT.exists(), "timgm6mb-soundfont")
    truth, found = workspace.folder("truth"), workspace.folder("found")
    run(RENDERER, "--data", workspace.data, "piano-trials", "--soundfont", UNTRAINED_SOUNDFONT, truth)
    assert "88 of 88 keys" in run(COMMAND, "calibrate", truth / "keys.wav", "-o", truth / "profile")
    for spared in [*truth.glob("dense_*"), *truth.glob("densest_[4-7].*")]:
        spared.unlink()
    errors = []
    for flags in [], ["--profile", truth / "profile"]:
        run(COMMAND, "transcribe", *truth.glob("densest_*.wav"), "-o", found, *flags)
        errors.append(100 - workspace.score(found, truth=truth)["densest"]["note"])
    assert errors[1] <= min(5, 2 / 3 * errors[0])
