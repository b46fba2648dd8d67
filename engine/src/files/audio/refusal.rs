//! Explains to the user why the built-in decoders refused a file.

pub const NO_SAMPLES: &str = "the file holds no audio that can be decoded";
const EXPORT: &str = "export it as WAV or FLAC";

#[derive(Debug)]
pub enum Refusal {
    /// FFmpeg would do no better, so it is not tried.
    Final(String),
    /// A header is invalid, for the given reason.
    Damaged(String),
    /// The file is intact, but its format or codec is not built in.
    Unsupported {
        name: String,
        /// The encoder's delay, if the file does not state it. FFmpeg would leave it in.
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

    /// Returns the message for the user. `ffmpeg_error` is `None` if FFmpeg is not on the path.
    pub fn explain(self, ffmpeg_error: Option<&str>) -> String {
        match (self, ffmpeg_error) {
            (Self::Final(cause), _) => cause,
            (_, Some(error)) if error.contains("matches no streams") => {
                "it has no audio track".into()
            }
            (Self::Damaged(reason), _) => format!("the header is damaged or cut short ({reason})"),
            (Self::Unsupported { name, .. }, None) => {
                format!("{name} needs FFmpeg, which is not on the path; install it, or {EXPORT}")
            }
            (Self::Unsupported { name, .. }, Some(error)) => {
                format!("{name} needs FFmpeg, which could not read this file ({error}); {EXPORT}")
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
