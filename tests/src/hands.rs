//! Scores `split_hands` on pieces whose hands are known.

use std::path::PathBuf;

use anyhow::Result;
use overhear_engine::files::{Hand, read_midi, split_hands};

const MIDDLE_C: u8 = 60;

/// Prints, for each piece, the percentage of notes that `split_hands` assigns correctly, and the
/// percentage that a split at middle C does.
pub fn compare(files: &[PathBuf]) -> Result<()> {
    let mut shares = Vec::new();
    for [left, right] in files.as_chunks().0 {
        let [left, right] = [read_midi(left)?.0.notes, read_midi(right)?.0.notes];
        let mut labelled: Vec<_> = left.iter().map(|note| (*note, Hand::Left)).collect();
        labelled.extend(right.iter().map(|note| (*note, Hand::Right)));
        // The notes are reordered, so that their order does not reveal their hands.
        labelled.sort_by(|(a, _), (b, _)| {
            a.end_seconds.total_cmp(&b.end_seconds).then(a.velocity.cmp(&b.velocity))
        });
        let (notes, truth): (Vec<_>, Vec<_>) = labelled.into_iter().unzip();
        let fixed =
            notes.iter().map(|note| if note.note < MIDDLE_C { Hand::Left } else { Hand::Right });
        shares.push([split_hands(&notes), fixed.collect()].map(|hands| {
            let correct = hands.iter().zip(&truth).filter(|(found, wanted)| found == wanted);
            100.0 * correct.count() as f64 / notes.len() as f64
        }));
    }
    println!("{}", serde_json::to_string(&shares)?);
    Ok(())
}
