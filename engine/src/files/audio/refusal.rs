//! Why our own decoders did not take a file, in words for the user.

pub const NO_SAMPLES: &str = "the file holds no audio that can be decoded";
const EXPORT: &str = "export it as WAV or FLAC";

#[derive(Debug)]
pub enum Refusal {
    /// No decoder would do better.
    Final(String),
    /// A header makes no sense, for this reason.
    Damaged(String),
    /// A sound file, in a format or a codec that we lack.
    Unsupported {
        name: String,
        /// An encoder's delay that the file does not state, and that FFmpeg would leave in.
        unstated_delay_seconds: f64,
    },
    Unknown,
}

impl Refusal {
    pub fn damaged(reason: impl ToString) -> Self {
        Self::Damaged(reason.to_string())
    }

    pub fn unsupported(name: impl ToString) -> Self {
        Self::Unsupported { name: name.to_string(), unstated_delay_seconds: 0.0 }
    }

    /// `ffmpeg_said` is its complaint, or `None` if it could not be started.
    pub fn explain(self, ffmpeg_said: Option<&str>) -> String {
        match (self, ffmpeg_said) {
            (Self::Final(cause), _) => cause,
            (_, Some(said)) if said.contains("matches no streams") => {
                "it has no audio track".into()
            }
            (Self::Damaged(reason), _) => format!("the header is damaged or cut short ({reason})"),
            (Self::Unsupported { name, .. }, None) => {
                format!("{name} needs FFmpeg, which is not on the path; install it, or {EXPORT}")
            }
            (Self::Unsupported { name, .. }, Some(said)) => {
                format!("{name} needs FFmpeg, which could not read this file ({said}); {EXPORT}")
            }
            (Self::Unknown, None) => {
                format!("not a kind of audio that Overhear reads; {EXPORT}, or install FFmpeg")
            }
            (Self::Unknown, Some(_)) => {
                format!("not a kind of audio that Overhear or FFmpeg reads; {EXPORT}")
            }
        }
    }
}
