use super::*;

#[test]
fn our_own_decoders_give_the_sound_in_place() {
    let Some(folder) = Folder::with_ffmpeg() else { return };
    let paths = folder.encode([
        "-c:a pcm_s64le 64-bit.wav",
        "-c:a pcm_alaw a-law.wav",
        "-c:a pcm_mulaw mu-law.wav",
        "-c:a adpcm_ms microsoft.wav",
        "-c:a adpcm_ima_wav ima.wav",
        "-c:a libmp3lame mp3.wav",
        "-c:a mp2 -b:a 128k mp2.wav",
        "-c:a pcm_s24le -rf64 always -write_bext 1 rf64.wav",
        "-c:a pcm_s24le wave64.w64",
        "-c:a pcm_s8 8-bit.aiff",
        "-c:a pcm_s24be -write_id3v2 1 24-bit.aiff",
        "-c:a pcm_s16le swapped.aiff",
        "-c:a pcm_f32be float.aiff",
        "-c:a pcm_mulaw mu-law.aiff",
        "-c:a pcm_f64be double.caf",
        "-c:a pcm_alaw a-law.caf",
        "-c:a pcm_s24le -seekable 0 piped.caf",
        "-c:a alac alac.caf",
        "-q:a 4 -write_xing 0 no-summary.mp3",
        "-ar 22050 -write_id3v1 1 -metadata title=x mpeg-2.mp3",
        "-ar 8000 mpeg-2.5.mp3",
        "-b:a 128k layer-2.mp2",
        "raw.aac",
        "-ar 96000 high-rate.m4a",
        "-ar 88200 -c:a alac high-rate-alac.m4a",
        "-movflags frag_keyframe+empty_moov fragmented.m4a",
        "-c:a libopus -strict -2 opus.mp4",
        "-c:a libmp3lame mp3.mp4",
        "-c:a pcm_s16le pcm.mov",
        "-c:a aac aac.mkv",
        "-c:a libmp3lame mp3.mkv",
        "-c:a flac flac.mkv",
        "-c:a libopus opus.webm",
        "-c:a libopus -seekable 0 streamed.webm",
        "-frame_duration 2.5 delay-over-a-packet.opus",
        "-c:a flac flac.oga",
    ]);
    assert_all_are_the_sound(&paths, true);
}

#[test]
fn ffmpeg_reads_what_they_cannot() {
    let Some(folder) = Folder::with_ffmpeg() else { return };
    let paths = folder.encode([
        "-ac 6 surround.m4a",
        "-ac 6 -c:a aac surround.mkv",
        "-ac 6 surround.opus",
        "-c:a adpcm_ima_qt ima.aiff",
        "wavpack.wv",
        "sun.au",
    ]);
    assert_all_are_the_sound(&paths, false);
    // These formats do not state their encoders' delays.
    for path in
        folder.encode(["video.mpg", "broadcast.ts", "-mpegts_m2ts_mode 1 -c:a ac3 camera.m2ts"])
    {
        assert!(!needs_no_ffmpeg(&path) && Decoded::of(&path).has_sound_at(0.0, 0.011), "{path:?}");
    }
}

#[test]
fn any_number_of_channels_up_to_64_is_read() {
    let folder = Folder(tempfile::tempdir().unwrap());
    for is_extensible in [false, true] {
        let paths = [3, 19, 27, 33, 34, 64]
            .map(|count| folder.write(&format!("{count}.wav"), &wav(count, is_extensible)));
        assert_all_are_the_sound(&paths, true);
    }
    let refusal = AudioReader::open(&folder.write("65.wav", &wav(65, true))).err().unwrap();
    assert!(refusal.to_string().ends_with("channels is 65, and must be from 1 to 64"));
}

#[test]
fn audio_beyond_a_length_that_was_never_updated_is_read() {
    let Some(folder) = Folder::with_ffmpeg() else { return };
    let [aiff, caf, mut mp3] = folder.encoded(["a.aiff", "a.caf", "a.mp3"]);
    let mut paths = Vec::new();
    for stale in [0u32, 4800] {
        for (name, mut bytes, marker, offset, length) in [
            ("wav", wav(2, false), b"data", 4, stale.to_le_bytes()),
            ("aiff", aiff.clone(), b"SSND", 4, (stale + 8).to_be_bytes()),
            ("caf", caf.clone(), b"data", 8, (stale + 4).to_be_bytes()),
        ] {
            let at = position(&bytes, marker) + offset;
            bytes[at..at + 4].copy_from_slice(&length);
            paths.push(folder.write(&format!("{stale}.{name}"), &bytes));
        }
    }
    let frame_count = position(&mp3, b"Info") + 11;
    mp3[frame_count] = 5;
    paths.push(folder.write("stale.mp3", &mp3));
    assert_all_are_the_sound(&paths, true);
}

#[test]
fn other_chunks_and_tags_are_no_audio_however_they_are_malformed() {
    let (folder, plain) = (Folder(tempfile::tempdir().unwrap()), wav(1, false));
    let (header, data) = plain.split_at(position(&plain, b"data"));
    let cases: [(&[u8], &[u8]); 7] = [
        (b"LIST\x10\0\0\0INFOINAM\xff\xff\0\0name", b""),
        (b"LIST\x05\0\0\0INFOx", b""),
        (b"LIST\x02\0\0\0INFOICMT\x10\0\0\0no metadata here", b""),
        (b"LIST\0\0\0\x70INFO", b""),
        (b"", &chunk(b"iXML", &[b'x'; 999])),
        (b"", b"LIST\0\0\x01\0INFO, and then cut off"),
        (b"", b"ID3\x03\0\0\0\0\0\x08\xff\xff\xff\xff\xff\xff\xff\xff"),
    ];
    let wanted = Decoded::of(&folder.write("plain.wav", &plain)).samples;
    for (index, (before, after)) in cases.into_iter().enumerate() {
        let found = Decoded::of(&folder.write("a.wav", &[header, before, data, after].concat()));
        assert!(found.samples == wanted && !found.is_damaged, "case {index}");
    }
}

#[test]
fn files_that_were_joined_play_one_after_another() {
    let Some(folder) = Folder::with_ffmpeg() else { return };
    let names = ["a.wav", "a.flac", "a.mp3", "a.ogg", "a.opus"];
    for (name, bytes) in names.into_iter().zip(folder.encoded(names)) {
        let path = folder.write(name, &bytes.repeat(3));
        assert!(needs_no_ffmpeg(&path) && Decoded::of(&path).is_the_sound(3), "{name}");
    }
    let other_rate = folder.encoded(["b.mp3", "-ar 32000 c.mp3"]).concat();
    assert!(Decoded::of(&folder.write("d.mp3", &other_rate)).has_sound_at(SECONDS, 0.1));
}

#[test]
fn a_cut_or_a_hole_counts_as_damage() {
    let Some(folder) = Folder::with_ffmpeg() else { return };
    let lines = [
        "a.mp3",
        "-write_xing 0 b.mp3",
        "-page_duration 50000 a.opus",
        "a.flac",
        "a.w64",
        "-c:a aac a.mkv",
        "-ac 6 -page_duration 50000 surround.opus",
    ];
    for (index, (line, bytes)) in lines.into_iter().zip(folder.encoded(lines)).enumerate() {
        let path = folder.write("cut", &bytes[..bytes.len() * 3 / 4 + 1]);
        let cut = Decoded::of(&path);
        assert_eq!(needs_no_ffmpeg(&path), !line.contains("-ac 6"), "{line}");
        assert!(cut.is_damaged && cut.seconds() > 0.2, "{line}");
        if index < 4 {
            let mut holed = bytes.clone();
            holed[bytes.len() * 2 / 3..][..500].fill(0);
            let holed = Decoded::of(&folder.write("holed", &holed));
            let keeps_time = line.ends_with("mp3") || (holed.seconds() - SECONDS).abs() < 0.001;
            assert!(holed.is_damaged && keeps_time, "{line}: {} s", holed.seconds());
        }
    }
}
