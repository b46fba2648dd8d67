//! Every documented item of `overhear-engine` 0.1, used in the strictest way that it allowed.

use std::fmt::Debug;
use std::ops::{ControlFlow, RangeInclusive};
use std::path::{Path, PathBuf};

use overhear_engine::files::{self, AudioReader, Note, Tempo, Transcription};
use overhear_engine::{
    Calibration, Calibrator, Decoder, Ensemble, Error, Event, Frame, Instrument, KEYS, LOWEST_NOTE,
    Model, Observer, Profile, Settings, Setup, Timing, Transcriber, Verdict, note_name, parse_note,
};

fn file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

fn demo() -> AudioReader {
    AudioReader::open(&file("../assets/demo.wav")).unwrap()
}

fn stop_after(mut values: usize) -> impl FnMut(&[f32]) -> ControlFlow<()> {
    move |block| {
        values = values.saturating_sub(block.len());
        if values == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

#[test]
fn the_types_keep_their_traits() {
    fn threadsafe<T: Send + Sync + 'static>() {}
    fn shared<T: Clone + Send + Sync + 'static>() {}
    fn plain<T: Copy + Debug + Send + Sync + 'static>() {}
    fn value<T: Copy + Debug + PartialEq + Send + Sync + 'static>() {}
    fn choice<T: Copy + Debug + Eq + Send + Sync + 'static>() {}
    fn report<T: Debug + Send + Sync + 'static>() {}
    fn error<T: std::error::Error + Clone + Send + Sync + 'static>() {}
    fn sendable<T: Send + 'static>() {}
    let _ = [sendable::<Transcriber>, sendable::<Calibrator>, threadsafe::<Calibration>];
    let _ = [shared::<Model>, shared::<Profile>, shared::<Setup>, sendable::<AudioReader>];
    let _ = [value::<Event>, value::<Settings>, value::<Note>, value::<Tempo>, plain::<Verdict>];
    let _ = [choice::<Timing>, choice::<Decoder>, choice::<Instrument>, choice::<Ensemble>];
    let _ = [report::<Transcription>, error::<Error>];
    let _: Box<dyn Observer> = Box::new(Vec::<Event>::new());
    assert_eq!([Timing::Live as u8, Timing::Aligned as u8], [0, 1]);
}

#[derive(Default)]
struct Counts {
    live: usize,
    aligned: usize,
    frames: usize,
    verdicts: usize,
}

impl Observer for Counts {
    fn event(&mut self, Event { timing, sample, note, channel, velocity, .. }: Event) {
        let _: (u64, u8, u8, u8) = (sample, note, channel, velocity);
        match timing {
            Timing::Live => self.live += 1,
            Timing::Aligned => self.aligned += 1,
        }
    }

    fn frame(&mut self, frame: &Frame) {
        let Frame { sample, activations, spectrum_db, reference_db, tuning_hz, .. } = *frame;
        let _: (u64, [f32; KEYS], &[f32]) = (sample, activations, spectrum_db);
        let _: [f32; 2] = [reference_db, tuning_hz];
        self.frames += 1;
    }

    fn verdict(&mut self, Verdict { timing, onset_sample, note, heard, chosen, .. }: Verdict) {
        let _: (Timing, u64, u8, bool, bool) = (timing, onset_sample, note, heard, chosen);
        self.verdicts += 1;
    }
}

#[test]
fn a_stream_is_transcribed_with_every_setting_and_a_contract_1_model() -> Result<(), Error> {
    struct Least;
    impl Observer for Least {
        fn event(&mut self, _: Event) {}
    }
    let mut settings = Settings::default();
    let _ = [Decoder::Threshold, Decoder::Hmm, Decoder::Beam];
    (settings.timing, settings.decoder) = (Timing::Live, Decoder::Hashed);
    (settings.sensitivity, settings.prior_weight, settings.beam_width) = (0.5f32, 0.7f32, 4usize);
    (settings.lowest_note, settings.highest_note) = (LOWEST_NOTE, 108u8);
    (settings.transpose, settings.channel, settings.fixed_velocity) = (-1i8, 2u8, Some(90u8));
    (settings.velocity_gain_db, settings.shortest_note_ms) = (3f32, 40f32);
    (settings.tuning_hz, settings.input_channel) = (441f32, Some(0usize));
    settings.ensemble = None::<Ensemble>;
    settings.check()?;
    assert_eq!(settings.channel_of(0usize), 2u8);

    let mut setup = Setup::default();
    setup.model = Some(Model::open(&file("fixtures/model-1.onnx"))?);
    setup.profile = Some(Profile::open(&file("fixtures/profile-1.profile"))?);
    let (mut audio, mut counts) = (demo(), Counts::default());
    let (rate, channels): (u32, usize) = (audio.sample_rate(), audio.channels());
    assert!(audio.stated_frames() > Some(0u64) && !audio.is_damaged());
    let mut transcriber = Transcriber::new(rate, channels, Settings::default())?;
    transcriber.process(&[0.0; 4], &mut Least)?;
    transcriber.reset()?;
    transcriber.set_settings(settings)?;
    transcriber.set_setup(setup)?;
    transcriber.keep_aligned(true);
    assert!(transcriber.samples_to_next_frame() > 0u64);
    assert!(Transcriber::aligned_delay_samples(rate) > Transcriber::live_hand_over_samples(rate));
    while let Some(block) = audio.read()?.filter(|_| counts.frames < 300) {
        transcriber.process(block, &mut counts)?;
    }
    transcriber.finish(&mut counts)?;
    assert!(counts.live > 20 && counts.aligned > 20 && counts.verdicts > 20);
    Ok(())
}

#[test]
fn files_are_transcribed_and_written() -> Result<(), Error> {
    let Transcription { notes, seconds, warnings, .. } =
        files::transcribe(demo(), Settings::default(), stop_after(32_000))?;
    let (notes, _, _): (Vec<Note>, f64, Vec<String>) = (notes, seconds, warnings);
    let Note { onset_seconds, end_seconds, note, velocity, channel } = notes[0];
    let _: ([f64; 2], [u8; 3]) = ([onset_seconds, end_seconds], [note, velocity, channel]);
    let own = Note { onset_seconds: 0.5, end_seconds: 1.0, note: 60, velocity: 64, channel: 1 };
    let tempo = Tempo { quarters_per_minute: 90f64, beats_per_bar: 3u8, beat_unit: 4u8 };
    tempo.check()?;

    let (folder, mut settings) = (tempfile::tempdir().unwrap(), Settings::default());
    let (csv, midi) = (folder.path().join("a.csv"), folder.path().join("a.mid"));
    files::write_notes(&csv, &[own], Tempo::default(), "title")?;
    assert_eq!(
        std::fs::read_to_string(csv).unwrap(),
        "onset_seconds,end_seconds,note,velocity,channel\n0.5000,1.0000,60,64,1\n"
    );
    settings.ensemble = Ensemble::new([Instrument::Violin, Instrument::Cello]);
    let found = files::transcribe_with(demo(), settings, &Setup::default(), stop_after(16_000))?;
    files::write_parts(&midi, &found.notes, tempo, "title", &settings)?;
    assert!(std::fs::read(midi).unwrap().starts_with(b"MThd"));
    Ok(())
}

#[test]
fn a_piano_is_calibrated_and_its_profile_saved() -> Result<(), Error> {
    type FromFiles = fn(AudioReader, Option<AudioReader>, Settings) -> Result<Calibration, Error>;
    let _: FromFiles = files::calibrate;
    let _ = |calibration: Calibration| -> (Vec<String>, Profile, [Vec<u8>; 3]) {
        let remarks = calibration.remarks();
        let Calibration { profile, missing, doubled, clipped, .. } = calibration;
        (remarks, profile, [missing, doubled, clipped])
    };
    let mut calibrator = Calibrator::new(16_000u32, 1usize, Settings::default())?;
    calibrator.process(&[0f32; 1600])?;
    assert_eq!(calibrator.notes(), Vec::<u8>::new());
    let finished: Result<Calibration, Error> = calibrator.finish(None::<Calibrator>);
    assert!(matches!(finished, Err(Error::Unsupported(_))));

    let (folder, profile) =
        (tempfile::tempdir().unwrap(), Profile::open(&file("fixtures/profile-1.profile"))?);
    profile.save(&folder.path().join("a.profile"))?;
    let copy = Profile::open(&folder.path().join("a.profile"))?;
    let facts = |one: &Profile| -> (f32, Vec<u8>) { (one.tuning_hz(), one.learnt_notes()) };
    assert_eq!(facts(&copy), facts(&profile));
    Ok(())
}

#[test]
fn names_instruments_and_errors_are_as_they_were() -> Result<(), Error> {
    use Instrument::*;
    assert_eq!((KEYS, LOWEST_NOTE), (88usize, 21u8));
    assert_eq!((note_name(61u8), parse_note("Db4")), (String::from("C#4"), Some(61u8)));
    let all =
        [Violin, Viola, Cello, Guitar, Flute, Oboe, Clarinet, Saxophone, Bassoon, Trumpet, Horn];
    let names = "violin,viola,cello,guitar,flute,oboe,clarinet,saxophone,bassoon,trumpet,horn";
    assert_eq!(names.parse::<Ensemble>()?.instruments(), all);
    assert!(Instrument::ALL.starts_with(&all) && "oboe".parse::<Instrument>()? == Oboe);
    let facts: (&'static str, u8, RangeInclusive<u8>) = (Oboe.name(), Oboe.program(), Oboe.notes());
    assert_eq!(facts, ("oboe", 68, 58..=91));

    let _ = [Error::Runtime(String::new()), Error::Model(String::new())];
    let _ = Error::File { path: PathBuf::new(), cause: String::new() };
    let missing = file("fixtures/missing.onnx");
    assert!(
        matches!(Model::open(&missing), Err(Error::File { path, cause: _ }) if path == missing)
    );
    Ok(())
}
