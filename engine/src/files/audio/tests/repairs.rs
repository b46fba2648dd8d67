//! The WAV, AIFF and CAF files that Symphonia's own readers get wrong. When a new version of
//! Symphonia reads one of them, the test names it, and the code for it can go.

use super::super::decoder::{Coded, Decoder};
use super::super::view::View;
use super::*;

fn symphonia_alone_agrees(path: &Path) -> bool {
    let decode = |source: &mut dyn Source| {
        let (mut all, mut block) = (Vec::<f32>::new(), Vec::new());
        while source.read(&mut block).is_ok() && !block.is_empty() {
            all.extend(&block);
        }
        (source.format(), all)
    };
    let input = Input::open(path).unwrap();
    Decoder::open(Coded::new(View::of(&input, 0..input.length))).is_ok_and(|mut alone| {
        decode(&mut alone) == decode(&mut open_without_ffmpeg(path).unwrap())
    })
}

/// Overwrites the bytes at `offset` from the start of the chunk's name.
fn patched(file: &[u8], name: &[u8], offset: usize, bytes: &[u8]) -> Vec<u8> {
    let at = position(file, name) + offset;
    [&file[..at], bytes, &file[at + bytes.len()..]].concat()
}

#[test]
fn files_that_symphonia_alone_gets_wrong_are_read() {
    let Some(folder) = Folder::with_ffmpeg() else { return };
    let mut paths = folder.encode([
        "-rf64 always rf64.wav",
        "wave64.w64",
        "-c:a pcm_s64le 64-bit.wav",
        "-c:a libmp3lame mp3.wav",
        "-c:a pcm_s8 8-bit.caf",
        "-c:a pcm_alaw a-law.caf",
        "-c:a pcm_mulaw mu-law.caf",
        "-seekable 0 piped.caf",
    ]);
    let [wide, adpcm, aiff, swapped, caf, alac] = folder.encoded([
        "-c:a pcm_s32le a.wav",
        "-c:a adpcm_ms b.wav",
        "a.aiff",
        "-c:a pcm_s16le -af pan=stereo|c1=c0 b.aiff",
        "a.caf",
        "-c:a alac b.caf",
    ]);
    let plain = wav(1, false);
    let (header, data) = plain.split_at(position(&plain, b"data"));
    let (audio_at, table_at) = (position(&alac, b"data"), position(&alac, b"pakt"));
    let table_first = [&alac[..audio_at], &alac[table_at..], &alac[audio_at..table_at]].concat();
    let files = [
        ("27-channels.wav", wav(27, true)),
        ("12-bit.wav", patched(&plain, b"fmt ", 22, &[12])),
        ("24-bits-in-32.wav", patched(&wide, b"fmt ", 22, &[24, 0, 22, 0, 24])),
        ("stale.wav", patched(&plain, b"data", 4, &[0; 4])),
        ("stale-adpcm.wav", patched(&adpcm, b"data", 4, &[0; 4])),
        ("unpadded-list.wav", [header, b"LIST\x05\0\0\0INFOx", data].concat()),
        ("stale.aiff", patched(&aiff, b"SSND", 4, &[0, 0, 0, 8])),
        ("block-size.aiff", patched(&aiff, b"SSND", 12, &[0, 0, 2, 0])),
        ("47999.75-hz.aiff", patched(&aiff, b"COMM", 18, &[0xbb, 0x7f, 0xc0])),
        ("swapped-32-bit.aiff", patched(&patched(&swapped, b"COMM", 9, &[1]), b"COMM", 15, &[32])),
        ("stale.caf", patched(&caf, b"data", 8, &[0, 0, 0, 4])),
        ("unknown-length-alac.caf", patched(&table_first, b"data", 4, &[0xff; 8])),
    ];
    paths.extend(files.map(|(name, bytes)| folder.write(name, &bytes)));
    assert_all_are_the_sound(&paths, true);
    paths.retain(|path| symphonia_alone_agrees(path));
    assert!(paths.is_empty(), "Symphonia reads {paths:?}");
}

#[test]
fn ordinary_files_give_the_same_samples_as_symphonia_alone() {
    let Some(folder) = Folder::with_ffmpeg() else { return };
    for path in folder.encode([
        "-c:a pcm_u8 a.wav",
        "-c:a pcm_s24le -ac 6 b.wav",
        "-c:a pcm_f64le c.wav",
        "-c:a pcm_s32be -ac 2 a.aiff",
        "-c:a pcm_f32le a.caf",
    ]) {
        assert!(symphonia_alone_agrees(&path), "{path:?}");
    }
}
