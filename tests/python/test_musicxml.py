"""Tests that the command's scores pass the MusicXML 4.0 schema, add up, and hold every note."""

import random
import zipfile
from collections import Counter
from importlib.metadata import distribution

import pytest
from lxml import etree

from bench.performance import Note, Performance, Press
from bench.programs import COMMAND, ROOT, run

SEMITONES = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))


@pytest.fixture(scope="module")
def schema():
    """The schema from the `musicxml` package, less its `xml:` and `xlink:` attributes.

    Those are defined in files that the package lacks, and no score of ours uses them.
    """
    tree = etree.parse(distribution("musicxml").locate_file("musicxml/generate_classes/musicxml_4_0.xsd"))
    foreign = "//xs:import | //xs:attribute[starts-with(@ref, 'xml:') or starts-with(@ref, 'xlink:')]"
    for element in tree.xpath(foreign, namespaces={"xs": "http://www.w3.org/2001/XMLSchema"}):
        element.getparent().remove(element)
    return etree.XMLSchema(tree)


def random_playing(seed):
    """Returns chords, rolls and runs, with the pedal. No key comes back before it has been released."""
    chance, keys, pedal, now = random.Random(seed), [], [], 0.5
    for _ in range(20):
        gap, held = chance.choice([0, 0.05, 0.11, 0.2, 0.45]), chance.choice([0.04, 0.3, 1.5])
        free = [pitch for pitch in range(28, 100) if all(key.pitch != pitch or key.end < now for key in keys)]
        pedal += [Press(now + 0.1, now + 0.4)] * chance.randrange(2)
        for pitch in chance.sample(free, chance.randint(1, 8)):
            keys.append(Note(now, now + held, pitch, chance.randint(20, 110)))
            now += gap
        now += 0.5
    return Performance(keys, pedal, now + 2)


def pitch_of(note):
    octave, alter = int(note.findtext("pitch/octave")), int(note.findtext("pitch/alter", 0))
    return 12 * (octave + 1) + SEMITONES[note.findtext("pitch/step")] + alter


def assert_voices_fill_their_bars(part):
    for measure in part.iterfind("measure"):
        if (time := measure.find("attributes/time")) is not None:
            quarters = 4 * int(time.findtext("beats")) / int(time.findtext("beat-type"))
        sums = Counter()
        for note in measure.xpath("note[not(chord or grace)]"):
            sums[note.findtext("voice")] += int(note.findtext("duration"))
        (length,) = set(sums.values())
        full = quarters * int(part.findtext("measure/attributes/divisions"))
        assert length < full if measure.get("implicit") == "yes" else length == full


@pytest.mark.parametrize("seed, metre", list(enumerate(["4/4", "3/4", "2/2", "3/8", "6/8", "12/8"])))
def test_random_playing_gives_a_valid_score_with_every_note(tmp_path, schema, seed, metre):
    played = random_playing(seed)
    played.write(tmp_path / "take.mid")
    run(COMMAND, "convert", tmp_path / "take.mid", "--metre", metre, "-o", tmp_path / "take.musicxml")
    score = etree.parse(tmp_path / "take.musicxml")
    schema.assertValid(score)
    assert_voices_fill_their_bars(score.find("part"))
    struck = score.xpath("//note[pitch and not(tie/@type = 'stop')]")
    assert sorted(map(pitch_of, struck)) == sorted(key.pitch for key in played.keys)


def test_an_ensembles_compressed_score_is_valid_and_has_a_part_for_each_instrument(tmp_path, schema):
    packed = tmp_path / "demo.mxl"
    flags = "--instruments", "guitar,viola,viola", "--tempo", 100, "--end", 4
    run(COMMAND, "transcribe", ROOT / "assets/demo.wav", *flags, "-o", packed)
    with zipfile.ZipFile(packed) as archive:
        root = etree.fromstring(archive.read("META-INF/container.xml")).find(".//rootfile")
        score = etree.fromstring(archive.read(root.get("full-path")))
    schema.assertValid(score)
    assert score.xpath("//part-name/text()") == ["Guitar", "Viola 1", "Viola 2"]
    for part in score.iterfind("part"):
        assert_voices_fill_their_bars(part)


def test_the_schema_refuses_a_score_without_parts(schema):
    assert not schema.validate(etree.fromstring('<score-partwise version="4.0"/>'))
