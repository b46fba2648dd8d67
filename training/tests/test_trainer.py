import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import torch
from safetensors.torch import load_file
from trainer import export_convnet, prior_examples, pruning, references, run, train_convnet, train_prior
from trainer.batches import batch
from trainer.blend import average_with, blend, start_of, starting_weights
from trainer.clips import BINS, DB_STEP, MIXED, PLANES, PRIOR_INPUTS, Candidates, Clip, Table
from trainer.convnet import ConvNet, Shape
from trainer.data_source import DataSource
from trainer.distil import distil
from trainer.layers import GatedScan, Pointwise, Taps
from trainer.losses import RecordingLevels, losses
from trainer.muon import Muon
from trainer.prior import ECHO, RnnNade
from trainer.standardised import for_engine

ROOT = Path(__file__).parents[2]
SMALL = Shape(width=8, front=4)
NOTES = np.array([[10.5, 20, 40, 39, -30], [14.2, 16, 18, 50, -36], [40.0, 60, 60, 39, -24]], np.float32)
VELOCITIES = np.array([60, 40, 90], np.float32)
FLAT = np.zeros(BINS, np.float32)
torch.set_num_threads(1)


@pytest.fixture(scope="module")
def clip():
    spectra = np.random.default_rng(0).integers(-12_000, -3_000, (1600, PLANES, BINS), np.int16)
    return Clip(np.full(1600, -20, np.float32), spectra, NOTES, VELOCITIES, np.array([[12, 25]], np.float32))


def seeded(build):
    torch.manual_seed(0)
    return build()


def test_the_handwritten_gradients_are_right():
    torch.manual_seed(0)
    x, gate = (torch.rand(2, 5, 1, 4, dtype=torch.double, requires_grad=True) for _ in range(2))
    assert torch.autograd.gradcheck(GatedScan.apply, (x, gate, torch.rand(2, 1, 1, 4, dtype=torch.double)))
    assert torch.autograd.gradcheck(lambda x: Taps.apply(x, 1, [0, 1, 2], 3), (x,))


def test_a_net_is_rebuilt_from_its_weights_with_its_extra_blocks():
    assert ConvNet.with_weights(ConvNet(Shape(extra_blocks=2)).state_dict()).shape.extra_blocks == 2


def test_labels_give_each_onsets_age_and_each_notes_length(clip):
    labels = batch(clip, np.array([9, 10, 21, 28, 41]), FLAT)
    assert labels.ages[:, :, 0, 39].tolist() == [[-1, 0, -1, -1, 1], [-1, -1, 2, -1, -1]]
    assert labels.held[:, :, 0, 39].tolist() == [
        [0, 1, 1, 1, 1],
        [0, 0, 0, 1, 1],
        [0, 1, 0, 0, 1],
        [0, 0, 0, 1, 0],
    ]
    assert labels.pedal[:, :, 0, 0].tolist() == [[0, 0, 1, 0, 0], [0, 0, 0, 1, 0]]
    assert labels.level_db[:, 0, 39].nan_to_num().tolist() == [0, -10, -10, 0, -4]
    assert labels.velocity[:, 0, 39].nan_to_num().tolist() == [0, 60, 60, 0, 90]


def test_a_note_that_rings_at_the_start_sounds_and_is_not_struck(clip):
    ringing = replace(clip, notes=np.array([[-3.5, 2, 6, 39, -30]], np.float32), velocities=VELOCITIES[:1])
    labels = batch(ringing, np.array([0, 3, 7]), FLAT)
    assert labels.ages.max() == -1 and labels.held[0, :, 0, 39].tolist() == [1, 1, 0]


def clip_losses(clip, levels=None):
    net, labels = seeded(lambda: ConvNet(SMALL)), batch(clip, np.arange(0, 60, 3), FLAT)
    return losses(net, net(labels.decibels, net.initial_state())[0], labels, levels or RecordingLevels())


def test_a_note_of_unknown_level_trains_its_onset_and_no_level(clip):
    notes = NOTES.copy()
    notes[:, 4] = np.nan
    known, unknown = clip_losses(clip), clip_losses(replace(clip, notes=notes))
    assert known["level"] > 0 and unknown == known | {"level": 0, "velocity": 0}


def test_a_mix_of_pianos_trains_no_pedal_and_no_keys(clip):
    assert clip_losses(clip).keys() - clip_losses(replace(clip, origin=MIXED)).keys() == {"pedal", "key down"}


def test_the_loss_ignores_a_recordings_offset_from_the_others_and_not_its_dynamics():
    levels = RecordingLevels()
    assert levels.update(0, torch.tensor([4.0, 8.0])) == 0
    assert levels.update(1, torch.tensor([26.0, 26.0])) == 10
    # A loud passage moves its recording's mean only in proportion to its length.
    assert levels.update(0, torch.tensor([18.0])) == -8


def test_a_real_notes_velocity_corrects_its_level_too(clip):
    net = seeded(lambda: ConvNet(SMALL))
    labels = batch(replace(clip, origin=0), np.arange(0, 60, 3), FLAT)
    out = net(labels.decibels, net.initial_state())[0]
    found = losses(net, out, labels, RecordingLevels())
    assert "level" not in found and torch.autograd.grad(found["velocity"], out.level_db)[0].any()


def test_labelling_resumes_with_the_recordings_that_have_no_labels_yet(tmp_path):
    names = (
        "recordings/new.wav",
        "recordings/done.opus",
        "recordings/SOURCES.tsv",
        "labels/recordings/done.mid",
    )
    for name in (*names, "recordings-varied/own.flac", "recordings-varied/own.mid"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    source = DataSource(tmp_path, tmp_path, tmp_path, tmp_path / "labels")
    assert source.unlabelled() == {tmp_path / "labels/recordings": [tmp_path / "recordings/new.wav"]}


def test_an_interrupted_run_ends_exactly_where_a_whole_one_does(clip, tmp_path, monkeypatch):
    whole, resumed = seeded(lambda: ConvNet(SMALL)), seeded(lambda: ConvNet(SMALL))
    untrained = whole.partials.weight.clone()
    train_convnet.train(whole, lambda _: clip, tmp_path / "whole.pt", 20, 0)

    save = run.Run.save

    def save_and_stop(self, is_finished):
        save(self, is_finished)
        if self.step == 17:
            raise KeyboardInterrupt

    monkeypatch.setattr(run, "SAVE_EVERY_SECONDS", 0)
    monkeypatch.setattr(run.Run, "save", save_and_stop)
    with pytest.raises(KeyboardInterrupt):
        train_convnet.train(resumed, lambda _: clip, tmp_path / "resumed.pt", 20, 0)
    resumed = ConvNet(SMALL)
    train_convnet.train(resumed, lambda _: clip, tmp_path / "resumed.pt", 20, 0)
    torch.testing.assert_close(resumed.state_dict(), whole.state_dict(), rtol=0, atol=0)
    assert not torch.equal(whole.partials.weight, untrained)


def test_two_cores_train_as_one_does(clip, tmp_path):
    nets = [seeded(lambda: ConvNet(SMALL)) for _ in range(2)]
    for cores, net in enumerate(nets, 1):
        train_convnet.train(
            net, lambda _: clip, tmp_path / f"{cores}.pt", 6, 0, 1, torch.float32, cores=cores
        )
    torch.testing.assert_close(*(net.state_dict() for net in nets), rtol=0, atol=1e-4)


def test_a_teacher_that_hears_the_piano_alone_draws_the_net_to_its_outputs(clip, tmp_path):
    teacher, alone = seeded(lambda: ConvNet(SMALL)), replace(clip, origin=0, piano_alone=clip.spectra // 2)
    teacher.head.bias.data[2:4] = 5
    decibels = batch(clip, np.arange(0, 60, 3), FLAT).decibels

    def sounding_after(name, clip):
        net = seeded(lambda: ConvNet(SMALL))
        train_convnet.train(net, lambda _: clip, tmp_path / name, 10, 0, teacher=teacher)
        return net(decibels, net.initial_state())[0].sounding.mean()

    untaught = sounding_after("rendered.pt", clip)
    assert sounding_after("recorded.pt", alone) > untaught + 0.05


def test_an_averaged_run_that_is_extended_ends_where_a_whole_one_does(tmp_path):
    def train(name, steps):
        model = seeded(lambda: torch.nn.Linear(3, 2))

        def learn(step):
            loss = (model(torch.ones(3)) - step % 5).square().sum()
            loss.backward()
            return loss.item()

        run.AveragedRun(model, Muon(model, lambda name: name == "weight"), tmp_path / name, {}).train(
            steps, learn
        )
        return model.state_dict()

    train("extended.pt", 30)
    whole = train("whole.pt", 80)
    torch.testing.assert_close(train("extended.pt", 80), whole, rtol=0, atol=0)
    first, last = (
        seeded(lambda: torch.nn.Linear(3, 2)).bias,
        torch.load(tmp_path / "whole.pt")["model"]["bias"],
    )
    assert ((first < whole["bias"]) & (whole["bias"] < last)).all()


def test_a_finished_run_blends_with_the_weights_that_it_first_began_from(tmp_path):
    model, path = torch.nn.Linear(1, 1, bias=False), tmp_path / "run.pt"
    for shipped in 10.0, 13.0:
        torch.nn.init.constant_(model.weight, shipped)
        first = starting_weights(model, path)
        torch.nn.init.constant_(model.weight, 14.0)
        blend(model, first, 0.25)
        assert model.weight.item() == 13.0


def one_weight(value):
    return {"weight": torch.tensor([[value]])}


def other_run(checkpoint, first, last, is_finished=True):
    torch.save(one_weight(first), start_of(checkpoint))
    torch.save({"model": one_weight(last), "is_finished": is_finished}, checkpoint)
    return checkpoint


def test_runs_that_are_averaged_count_alike(tmp_path):
    model = torch.nn.Linear(1, 1, bias=False)
    paths = [other_run(tmp_path / "one.pt", 0.0, 2.0), other_run(tmp_path / "other.pt", 0.0, 9.0)]
    torch.nn.init.constant_(model.weight, 1.0)
    average_with(model, one_weight(0.0), paths)
    assert model.weight.item() == pytest.approx(4.0)


@pytest.mark.parametrize(
    ("first", "is_finished", "cause"), [(0.0, False, "not finished"), (0.5, True, "other weights")]
)
def test_a_run_that_is_unfinished_or_began_elsewhere_is_not_averaged(tmp_path, first, is_finished, cause):
    other = other_run(tmp_path / "other.pt", first, 2.0, is_finished)
    with pytest.raises(SystemExit, match=cause):
        average_with(torch.nn.Linear(1, 1, bias=False), one_weight(0.0), [other])


def test_pruning_hands_a_copied_inputs_weights_to_the_original():
    layer, x = seeded(lambda: Pointwise(6, 4)), torch.randn(4, 9, 1, 88)
    x = torch.cat([x, 1 + 2 * x[:2]])
    before = layer(x).detach()
    pruning.prune(pruning.measure(layer, lambda: layer(x).sum().backward()), 0.33)
    assert (layer.weight == 0).sum(1).tolist() == [2] * 4 and layer.weight[:, 2:4].all()
    torch.testing.assert_close(layer(x), before, atol=0.01, rtol=0)


def test_pruning_takes_its_share_in_pairs_from_the_outputs_that_matter_least():
    layer, x = seeded(lambda: Pointwise(20, 2)), torch.randn(20, 9, 1, 88)
    importance = torch.tensor([1.0, 1e-4])[:, None, None, None]
    pruning.prune(pruning.measure(layer, lambda: (importance * layer(x)).sum().backward()), 0.6)
    is_zero = (layer.weight == 0).view(2, 10, 2)
    assert is_zero.all(2).sum(1).tolist() == [2, 10] and is_zero.sum() == 24


def test_pruning_first_takes_the_layers_that_are_still_zero(clip):
    net = seeded(lambda: ConvNet(SMALL))
    train_convnet.prune(net, [clip], 0.5)
    assert not net.harmonics[0].mix.weight.any() and net.head.weight[:2].any()


def test_distilling_brings_a_pruned_net_nearer_to_its_teacher_and_keeps_its_zeros(clip, tmp_path):
    net, teacher = seeded(lambda: ConvNet(SMALL)), seeded(lambda: ConvNet(SMALL))
    teacher.head.weight.data *= 10
    net.head.weight.data[:, ::2] = net.partials.weight.data[:, ::2] = 0
    decibels = batch(clip, np.arange(0, 60, 3), FLAT).decibels

    def distance():
        found, wanted = (model(decibels, model.initial_state())[0].sounding for model in (net, teacher))
        return (found - wanted).abs().mean()

    before = distance()
    distil(net, teacher, lambda _: clip, tmp_path / "pruned.pt", 30, 0)
    assert distance() < 0.97 * before
    assert not net.head.weight[:, ::2].any() and not net.partials.weight[:, ::2].any()


def test_a_convnet_of_another_shape_exports_faithfully(tmp_path):
    net, made_up = seeded(lambda: ConvNet(Shape(width=12, front=5, stride=2))), references.made_up_clip()
    # Some layers start at zero, and would hide a mistake in their export.
    for weight in net.parameters():
        weight.data += 0.05 * torch.randn_like(weight)
    export_convnet.export(net, tmp_path / "net.onnx")
    session, past = onnxruntime.InferenceSession(tmp_path / "net.onnx"), []
    for frame, wanted in enumerate(references.convnet_outputs(net, made_up)):
        feeds = {
            "spectrum": np.float32(DB_STEP) * made_up.spectra[frame],
            "reference": made_up.reference_db[[frame]],
        }
        for delayed in (x for x in session.get_inputs() if "@" in x.name):
            name, frames = delayed.name.split("@")
            at_first = np.full(delayed.shape, -160 if name == "spectrum" else 0, np.float32)
            feeds[delayed.name] = past[-int(frames)][name] if int(frames) <= frame else at_first
        outputs = zip((x.name for x in session.get_outputs()), session.run(None, feeds), strict=True)
        past.append(feeds | dict(outputs))
        found = past[-1] | {"pedal": past[-1]["pedal"][:, None].repeat(88, 1)}
        names = "onset", "sounding", "level", "key_down", "pedal", "velocity"
        np.testing.assert_allclose(np.vstack([found[name] for name in names]), wanted, atol=1e-3, rtol=1e-4)


def fresh_and_shipped_fixture(model, name, write, folder):
    model.load_state_dict(torch.load(ROOT / f"training/weights/{name}.pt"))
    write(model, folder / f"{name}.json")
    return [json.loads((place / f"{name}.json").read_text()) for place in (folder, ROOT / "engine/fixtures")]


def test_the_shipped_convnet_and_its_fixture_come_from_the_shipped_weights(tmp_path):
    net = ConvNet.load(ROOT / "training/weights/convnet.pt")
    fixtures = fresh_and_shipped_fixture(net, "convnet", references.write_convnet, tmp_path)
    np.testing.assert_allclose(*(fixture["outputs"] for fixture in fixtures), atol=1e-3)
    export_convnet.export(net, tmp_path / "convnet.onnx")
    assert (tmp_path / "convnet.onnx").stat().st_size == (ROOT / "models/convnet.onnx").stat().st_size


def test_the_shipped_prior_and_its_fixture_come_from_the_shipped_weights(tmp_path):
    model = RnnNade()
    fixtures = fresh_and_shipped_fixture(model, "prior", references.write_prior, tmp_path)
    np.testing.assert_allclose(
        *([one["log_odds"] for step in x for one in step["candidates"]] for x in fixtures), atol=1e-3
    )
    torch.testing.assert_close(load_file(ROOT / "models/prior.safetensors"), for_engine(model))


def rows(*candidates):
    """Returns a candidate table from tuples of frame, key, log odds and whether the note was sent."""
    table = np.zeros((len(candidates), 4 + PRIOR_INPUTS), np.float32)
    table[:, [0, 1, 4, 3]] = candidates
    table[:, 2] = table[:, 0]
    return Table(table[:, :4], table[:, 4:].astype(np.float16))


def test_each_note_makes_one_candidate_real_or_all_of_them_until_it_is_sent():
    aligned = rows((9, 39, -1, 0), (12, 39, 2, 0), (12, 51, 1, 0), (30, 39, 3, 0))
    live = rows((11, 39, 0, 0), (12, 39, 3, 1), (12, 51, 2, 1), (18, 39, 0, 0))
    candidates = Candidates(aligned, live, NOTES, 0)
    assert prior_examples.aligned_choices(candidates).real.tolist() == [False, True, False, False]
    assert prior_examples.live_choices(candidates).real.tolist() == [True, True, False, False]


def test_the_prior_learns_a_mistake_that_the_convnet_keeps_making(tmp_path):
    ghosts = rows((10, 39, 1, 1), (10, 51, 1, 1), (40, 39, 1, 1), (40, 51, 1, 1))
    nothing = Table(ghosts.known[:0], ghosts.inputs[:0])
    clips = [Candidates(ghosts, ghosts, NOTES, 0), Candidates(nothing, nothing, NOTES[:0], 0)]
    model = seeded(RnnNade)
    train_prior.train_on_candidates(model, clips, tmp_path / "prior.pt", 100, 0, 3, steps_per_batch=16)
    assert is_note(model, prior_examples.aligned_choices(clips[0])) == [True, False, True, False]


def is_note(model, choices):
    return (prior_examples.with_context(model, [choices])[0].logits(model) > 0).tolist()


def test_the_prior_learns_that_an_onset_which_follows_a_sent_note_is_an_echo(tmp_path):
    played, echoed = rows((10, 39, 3, 1)), rows((10, 39, 3, 1))
    echoed.inputs[:, ECHO] = 1
    clips = [Candidates(played, played, NOTES, 0), Candidates(echoed, echoed, NOTES[:0], 0)]
    model = seeded(RnnNade)
    train_prior.train_on_candidates(model, clips, tmp_path / "prior.pt", 100, 0, 3, steps_per_batch=16)
    assert [is_note(model, prior_examples.live_choices(clip)) for clip in clips] == [[True], [False]]


def test_training_on_music_changes_the_rnn_and_training_on_candidates_does_not(tmp_path):
    model, table = seeded(RnnNade), rows((10, 39, 3, 1), (40, 39, 3, 1))
    weights = [model.rnn.weight_hh_l0.clone()]
    train_prior.train_on_music(model, lambda _: NOTES, tmp_path / "music.pt", 3, 0)
    weights.append(model.rnn.weight_hh_l0.clone())
    train_prior.train_on_candidates(model, [Candidates(table, table, NOTES, 0)], tmp_path / "prior.pt", 3, 0)
    assert not torch.equal(*weights) and torch.equal(weights[1], model.rnn.weight_hh_l0)
