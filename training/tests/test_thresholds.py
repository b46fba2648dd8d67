from trainer.thresholds import LEAST_GAIN, climb

START = {"onsets": {"live": 1.0}, "live": {"silent": 0.5, "press": 0.5}}
STEPS = {("onsets", "live"): 0.2, ("live", "silent"): 0.1, ("live", "press"): 0.1}


def test_each_threshold_moves_to_its_best_step_in_either_direction():
    def score(found):
        return -abs(found["onsets"]["live"] - 1.63) - abs(found["live"]["silent"] - 0.29)

    assert climb(START, STEPS, score) == {"onsets": {"live": 1.6}, "live": {"silent": 0.3, "press": 0.5}}


def test_a_share_stays_in_its_range_and_a_tiny_gain_moves_nothing():
    def score(found):
        return found["live"]["silent"] + LEAST_GAIN * found["live"]["press"]

    assert climb(START, STEPS, score)["live"] == {"silent": 0.9, "press": 0.5}


def test_a_threshold_takes_the_better_way_when_both_gain():
    def score(found):
        return {0.8: 2, 1.2: 1}.get(found["onsets"]["live"], 0)

    assert climb(START, STEPS, score)["onsets"] == {"live": 0.8}
