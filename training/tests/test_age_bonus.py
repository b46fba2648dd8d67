import numpy as np
from trainer.age_bonus import AGES, Onsets, bonus_per_slope, slopes


def onsets(certainty_by_age):
    """Returns 3,000 onsets through all ages. Each frame adds evidence, and the odds are calibrated."""
    rng = np.random.default_rng(0)
    is_real = rng.random((3000, 1)) < 0.5
    steps = np.diff(certainty_by_age, prepend=0)
    log_odds = rng.normal(np.where(is_real, steps, -steps), np.sqrt(2 * steps)).cumsum(1)
    ages = np.tile(np.arange(AGES), len(is_real))
    return Onsets(log_odds.flatten(), ages, is_real.repeat(AGES), ages < AGES - 1, ages < 0)


def test_the_threshold_falls_in_the_frames_in_which_the_evidence_runs_out():
    soon = slopes(onsets(np.array([0.5, 1.5, 3, 4.5, 5, 5, 5, 5, 5])))
    at_the_end = slopes(onsets(np.linspace(0.5, 6, AGES)))
    assert soon["early_slope"] > 0.2 > abs(soon["late_slope"])
    assert at_the_end["late_slope"] > 0.2 > abs(at_the_end["early_slope"])


def test_the_slopes_give_the_bonuses_that_the_engines_test_expects():
    assert (bonus_per_slope() @ [0.5, 0.25])[[0, 3, 5, 8]].tolist() == [-1.5, 0, 1, 1.75]
