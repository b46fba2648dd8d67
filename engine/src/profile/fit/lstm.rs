//! The calibrated piano's decoder: an LSTM that reads the traces around a possible note.

use ort::session::Session;
use ort::value::TensorRef;

use super::proposals::{FEATURES, WINDOW_COLUMNS};
use crate::{Error, runtime};

static SHIPPED: &[u8] = include_bytes!("../../../../models/calibrated.onnx");

pub struct Lstm(Session);

impl Lstm {
    pub fn new() -> Result<Self, Error> {
        let session = runtime::session(SHIPPED)?;
        runtime::expect_metadata(&session, "overhear.calibrated", 1)?;
        runtime::expect_metadata(&session, "features", FEATURES)?;
        runtime::expect_metadata(&session, "columns", WINDOW_COLUMNS)?;
        Ok(Self(session))
    }

    /// Returns, for each window, the log odds that its note is real.
    pub fn judge(
        &mut self,
        windows: &[[[f32; FEATURES]; WINDOW_COLUMNS]],
    ) -> Result<Vec<f32>, Error> {
        if windows.is_empty() {
            return Ok(Vec::new());
        }
        let (shape, values) =
            ([windows.len(), WINDOW_COLUMNS, FEATURES], windows.as_flattened().as_flattened());
        let outputs = self.0.run(ort::inputs![TensorRef::from_array_view((shape, values))?])?;
        Ok(outputs["log_odds"].try_extract_tensor::<f32>()?.1.to_vec())
    }
}
