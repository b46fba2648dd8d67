"""Tests the beat model's examples, and that its training resumes exactly."""

import numpy as np
import pytest
import torch
from trainer.beats import choice, examples, training
from trainer.beats.corpus import PULSES, Piece, Section
from trainer.beats.model import BeatNet


@pytest.fixture
def corpus():
    """A waltz in even eighths, whose downbeats are its only notes below middle C."""
    eighths = np.arange(900)
    pitches = np.where(eighths % 6 == 0, 30, 75 + eighths % 6)
    notes = np.stack([eighths / 4, eighths / 4 + 0.2, eighths / 4 + 0.2, pitches, np.full(900, 64)], 1)
    pulses = np.arange(451 * PULSES)
    section = Section(notes, pulses / PULSES / 2, pulses % (3 * PULSES), 3, 4)
    return {"classical": [Piece("waltz", [section], [])]}


def test_labels_stay_on_their_notes_through_rubato_and_errors(corpus):
    rng, source = np.random.default_rng(0), examples.Examples(corpus)
    drawn = [example for _ in range(30) if not (example := source.draw(64, rng)).pulse[-1]]
    is_bass = np.concatenate([example.inputs[:, 28] < -1.1 for example in drawn])
    is_downbeat = np.concatenate([example.accents[:, 1] == 1 for example in drawn])
    assert is_downbeat[is_bass].mean() > 0.95 and is_downbeat[~is_bass].mean() < 0.01


def test_a_chord_near_a_beat_is_on_it_and_the_others_share_the_time_between():
    beats, phases = examples.place(np.array([0.03, 0.515, 1.5, 1.98]), np.array([0.0, 1.0, 2.0, 3.0]))
    assert beats.tolist() == [0, 0, 1, 2]
    assert phases == pytest.approx([0, 0.5, 0.5 / 0.98, 0])


def test_a_resumed_run_ends_with_the_weights_of_an_uninterrupted_one(corpus, tmp_path, monkeypatch):
    monkeypatch.setattr(training, "GROUP_CHORDS", max(training.CLIP_CHORDS))

    def trained(name, *lengths):
        for steps in lengths:
            torch.manual_seed(0)
            training.train(net := BeatNet(), corpus, tmp_path / name, steps, seed=0)
        return net.first.weight

    assert torch.equal(trained("whole.pt", 2), trained("resumed.pt", 1, 2))


def test_the_choice_learns_which_term_marks_the_right_reading(corpus, monkeypatch):
    monkeypatch.setattr(choice, "EXCERPTS", 5)

    def decode(notes):
        """The wrong reading comes first, and only the fourth term tells it from the right one."""
        onsets = notes[:, 0].tolist()
        wrong, right = ([0, 0, 0, term] + [1] * 6 for term in (1, -1))
        return [choice.Trial(2, False, wrong, 0, onsets[::17]), choice.Trial(3, False, right, 0, onsets)]

    judged = choice.judge(corpus, decode, 0)
    before, after = (
        choice.validate(judged, each) for each in (torch.zeros(choice.TERMS), choice.fit(judged))
    )
    assert (before["kinds of metre right"], after["kinds of metre right"]) == (0, 1)
    assert after["beat F1"] > before["beat F1"] + 0.3
