"""Interfering sounds, and room and telephone effects. All audio is mono, at `RATE`."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy.signal import lfilter, oaconvolve

from .programs import run

Audio = NDArray[np.float64]
RATE = 48_000

HELD_OUT = {
    "singing": "singing_vocadito-10",
    "speech": "speech_librivox-aesop-es",
    "drums": "drums_breakbeat",
    "tabla": "drums_tabla",
    "violin": "instrument_garner_violin-bach-bwv1002-7",
    "guitar": "instrument_commons_guitar-el-noi-de-la-mare",
}
"""The files of `interference/` that are measured here. Training leaves them out."""


def read(path: Path, seconds: float) -> Audio:
    """Decodes the first `seconds` with FFmpeg, which reads Opus files that libsndfile refuses."""
    with TemporaryDirectory() as folder:
        decoded = Path(folder, "decoded.wav")
        ffmpeg(path, "-t", seconds, "-ac", 1, "-ar", RATE, "-codec:a", "pcm_f32le", decoded)
        return soundfile.read(decoded)[0]


def ffmpeg(source: Path, *options: object) -> None:
    run("ffmpeg", "-nostdin", "-loglevel", "error", "-i", source, *options)


def held_out(data: Path, kind: str, seconds: float) -> Audio:
    return read(data / "interference" / f"{HELD_OUT[kind]}.opus", seconds)


def times(seconds: float) -> Audio:
    return np.arange(round(seconds * RATE)) / RATE


def mixed(piano: Audio, other: Audio, below_db: float) -> Audio:
    """Adds `other`, looped, with its RMS level `below_db` under the piano's."""
    looped = other[np.arange(len(piano)) % len(other)]
    return piano + looped * (piano.std() / looped.std() / 10 ** (below_db / 20))


def metronome(seconds: float) -> Audio:
    """Returns a DAW's click at 112 beats a minute: a short sine on A5, and on E6 for the downbeat."""
    beat = times(60 / 112)
    accent, plain = (0.25 * np.sin(2 * np.pi * hz * beat) * np.exp(-beat / 0.015) for hz in (1320, 880))
    count_in = np.zeros(RATE // 2)
    bars = np.resize(np.concatenate([accent, plain, plain, plain]), round(seconds * RATE) - len(count_in))
    return np.concatenate([count_in, bars])


def in_hall(piano: Audio) -> Audio:
    """Adds three seconds of reverberation, as loud as the direct sound, after a gap of 25 ms."""
    age, darkening = times(3), np.exp(-2 * np.pi * 4500 / RATE)
    tail = lfilter([1], [1, -darkening], np.random.default_rng(1).standard_normal(len(age))) * 0.1**age
    tail[age < 0.025] = 0
    return mixed(piano, oaconvolve(piano, tail)[: len(piano)], 0)


def as_voice_message(piano: Audio) -> Audio:
    """Cuts the bass, compresses heavily, and encodes with Opus for speech at 16 kbit/s."""
    processing = "highpass=frequency=220,acompressor=threshold=-30dB:ratio=10:attack=4:release=250:makeup=4"
    with TemporaryDirectory() as folder:
        recorded, sent = Path(folder, "recorded.wav"), Path(folder, "sent.opus")
        soundfile.write(recorded, piano / abs(piano).max(), RATE, "FLOAT")
        ffmpeg(recorded, "-filter:a", processing, "-application", "voip", "-b:a", 16_000, sent)
        return read(sent, len(piano) / RATE)


def with_tremolo(piano: Audio) -> Audio:
    """Modulates the level by 6 dB, five times a second."""
    return piano * (0.75 + 0.25 * np.cos(2 * np.pi * 5 * times(len(piano) / RATE)))


def with_chorus(piano: Audio) -> Audio:
    """Adds a copy whose delay swings between 9 and 13 ms, so that every partial beats as unisons do."""
    seconds = times(len(piano) / RATE)
    delay = 0.011 + 0.002 * np.cos(2 * np.pi * 0.9 * seconds)
    return piano + np.interp(seconds - delay, seconds, piano)


def at_speed(piano: Audio, speed: float) -> Audio:
    return np.interp(np.arange(0, len(piano) - 1, speed), np.arange(len(piano)), piano)
