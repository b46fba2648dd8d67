//! A PulseAudio device, with its format.

use std::ffi::CString;

use pulseaudio::protocol::{ChannelMap, SampleSpec};

use crate::choices::Device;

/// A source or a sink.
pub struct Node {
    pub device: Device,
    pub spec: SampleSpec,
    pub channel_map: ChannelMap,
}

impl Node {
    pub fn new(
        id: CString,
        name: Option<CString>,
        spec: SampleSpec,
        channel_map: ChannelMap,
    ) -> Self {
        let [name, id] =
            [name.as_ref().unwrap_or(&id), &id].map(|text| text.to_string_lossy().into());
        Self { device: Device { id, name }, spec, channel_map }
    }
}
