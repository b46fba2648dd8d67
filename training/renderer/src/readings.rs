//! Writes how the engine reads passages of notes. The choice among readings is fitted to this.

use std::io::stdin;

use anyhow::Result;
use overhear_engine::internals::training::readings;

/// Reads a passage from each line, as five numbers a note: onset, release, end, pitch and velocity.
/// Answers each with a line of JSON, which lists each reading's beats in a bar, whether its metre
/// is compound, its terms, its cost and the times of its beats.
pub fn serve() -> Result<()> {
    for line in stdin().lines() {
        let numbers: Vec<f64> =
            line?.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
        let rows = readings(numbers.as_chunks().0).into_iter().map(|trial| {
            let (beats, is_compound) = (trial.metre().beats(), trial.metre().is_compound());
            format!(
                "[{beats},{is_compound},{:?},{},{:?}]",
                trial.terms, trial.cost, trial.beat_seconds
            )
        });
        println!("[{}]", rows.collect::<Vec<_>>().join(","));
    }
    Ok(())
}
