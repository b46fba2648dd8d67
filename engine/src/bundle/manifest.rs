//! A bundle's `bundle.json`: its version, its ConvNet's checksum and its thresholds.

use serde::Deserialize;

use crate::shared::limits::within;
use crate::{Error, decode, notes};

/// The version of the manifest, and of the inputs of the prior and the note model.
const VERSION: u32 = 1;
/// No useful threshold on log odds lies further from zero.
const LARGEST_NATS: f32 = 20.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Manifest {
    #[serde(rename = "version")]
    _version: u32,
    /// The checksum of the ConvNet that the thresholds were tuned for.
    pub convnet: String,
    pub onsets: decode::Thresholds,
    pub aligned: notes::Thresholds,
    pub live: notes::Thresholds,
}

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

impl Manifest {
    /// Parses the file. The error is a message for the user.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let unreadable = |cause| format!("it is not a bundle's JSON in UTF-8 ({cause})");
        let Versioned { version } = serde_json::from_slice(bytes).map_err(unreadable)?;
        if version != VERSION {
            return Err(format!(
                "it is a bundle of version {version}, and this Overhear reads version {VERSION}; \
                 update Overhear"
            ));
        }
        let manifest: Self = serde_json::from_slice(bytes).map_err(unreadable)?;
        manifest.check().map_err(|error| error.to_string())?;
        Ok(manifest)
    }

    fn check(&self) -> Result<(), Error> {
        let decode::Thresholds { aligned, live, early_slope, late_slope } = self.onsets;
        for nats in [aligned, live, early_slope, late_slope] {
            within("a value in `onsets`", nats, -LARGEST_NATS..=LARGEST_NATS)?;
        }
        for (name, thresholds) in [("aligned", self.aligned), ("live", self.live)] {
            let notes::Thresholds { silent, released, press, lift_if_up, lift_if_down } =
                thresholds;
            for share in [silent, released, press, lift_if_up, lift_if_down] {
                within(&format!("a value in `{name}`"), share, 0.01..=0.99)?;
            }
        }
        Ok(())
    }
}
