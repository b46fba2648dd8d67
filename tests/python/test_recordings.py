"""Real and rendered recordings through the built products."""

from bench.workshop import COMMAND, RENDERER, UNTRAINED_SOUNDFONT, run


def test_real_recordings_reach_87_with_no_stuck_note_and_no_changed_sample(shop):
    assert shop.through_plugin("Aligned", shop.recordings)["piano"]["note"] >= 87


def test_bach10_reaches_80(shop):
    files = shop.truth.glob("bach10_*.flac")
    run(
        COMMAND,
        "transcribe",
        *files,
        "-o",
        shop.scratch,
        "--instruments",
        "violin,clarinet,saxophone,bassoon",
    )
    assert shop.score(shop.scratch)["bach10"]["note"] >= 80


def test_a_profile_reaches_95_with_a_third_fewer_errors_on_a_piano_that_was_not_trained_on(shop, needs):
    needs(UNTRAINED_SOUNDFONT.exists(), "timgm6mb-soundfont")
    truth, found = shop.folder("truth"), shop.folder("found")
    run(RENDERER, "--data", shop.data, "piano-trials", "--soundfont", UNTRAINED_SOUNDFONT, truth)
    assert "88 of 88 keys" in run(COMMAND, "calibrate", truth / "keys.wav", "-o", truth / "profile")
    for spared in [*truth.glob("dense_*"), *truth.glob("densest_[4-7].*")]:
        spared.unlink()
    errors = []
    for flags in [], ["--profile", truth / "profile"]:
        run(COMMAND, "transcribe", *truth.glob("densest_*.wav"), "-o", found, *flags)
        errors.append(100 - shop.score(found, truth=truth)["densest"]["note"])
    assert errors[1] <= min(5, 2 / 3 * errors[0])
