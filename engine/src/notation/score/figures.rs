//! Weighs how hard a rhythm is to read: how finely it divides each beat, and how unusual it is.

use super::timeline::{Ticks, Timeline};

const SIMPLE_DIVISIONS: [Ticks; 9] = [1, 2, 3, 4, 6, 8, 12, 16, 24];
const COMPOUND_DIVISIONS: [Ticks; 8] = [1, 3, 6, 9, 12, 18, 24, 36];
/// The shortest step is a 64th note of a triplet.
const SHORTEST_STEP: Ticks = 4;
/// A figure spans less than this many beats.
const FIGURE_BEATS: Ticks = 3;

// The numbers below were tuned together with those of `rhythm`.

/// The cost of each doubling of a beat's division.
const DIVISION_COST: f64 = 1.9;
const TRIPLET_COST: f64 = 1.5;
/// A division costs only this share if the last divided beat had it too.
const FAMILIAR_SHARE: f64 = 0.3;
/// Steps shorter than this cost `HASTE_COST` for each halving.
const HASTE_SECONDS: f64 = 0.1;
const HASTE_COST: f64 = 1.3;
/// The cost of leaving a weak position later than for the next stronger one.
const SYNCOPATION_COST: f64 = 3.5;
/// The cost of reaching a weak position from before the last stronger one.
const OFFBEAT_COST: f64 = 1.2;
/// The cost of each chord, for each doubling of the division that its position needs.
const WEAKNESS_COST: f64 = 0.13;
/// A figure saves this much for each factor of e by which it is more common than a rare one.
const COMMON_SAVING: f64 = 2.0;
/// A rare figure has this share of the passage's notes.
const RARE_SHARE: f64 = 0.0067;

/// One way of dividing a beat into equal steps.
struct Division {
    step: Ticks,
    doublings: f64,
    is_triplet: bool,
}

/// A position that a chord may take.
#[derive(Clone, Copy)]
pub struct Place {
    pub position: Ticks,
    /// The distance from the start of the beat.
    offset: Ticks,
    /// The index of the coarsest division that has this position.
    division: usize,
}

/// The divisions that a reading has needed lately, as indices.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Context {
    /// The division that the last chord's beat needs so far.
    current: usize,
    /// The division of the last beat before that one that was divided at all.
    familiar: usize,
}

/// The costs of figures in one passage. A *figure* is a position within the beat, and the distance
/// from there to the next chord.
pub struct Figures {
    beat: Ticks,
    subdivision: Ticks,
    /// The divisions, from the coarsest.
    divisions: Vec<Division>,
    /// For each pair of divisions, the coarsest one that holds both.
    joined: Vec<Vec<Option<usize>>>,
    /// For each familiar division, the cost of each division.
    division_costs: Vec<Vec<f64>>,
    /// The places of the beat that starts at position 0.
    grid: Vec<Place>,
    /// For each offset in the beat, what each distance saves by being common in the passage.
    savings: Vec<Vec<f64>>,
}

impl Figures {
    pub fn new(timeline: Timeline) -> Self {
        let Timeline { beat, is_compound, .. } = timeline;
        let all = if is_compound { &COMPOUND_DIVISIONS[..] } else { &SIMPLE_DIVISIONS };
        let divisions: Vec<_> = (all.iter())
            .filter(|parts| **parts == 1 || beat % **parts == 0 && beat / **parts >= SHORTEST_STEP)
            .map(|parts| Division {
                step: beat / parts,
                doublings: (*parts as f64).log2(),
                is_triplet: parts % if is_compound { 9 } else { 3 } == 0,
            })
            .collect();
        let holding = |a: Ticks, b: Ticks| {
            divisions.iter().position(|both| a % both.step == 0 && b % both.step == 0)
        };
        let place =
            |offset| Some(Place { position: offset, offset, division: holding(offset, 0)? });
        Self {
            beat,
            subdivision: timeline.subdivision(),
            joined: for_pairs(&divisions, |a, b| holding(a.step, b.step)),
            division_costs: for_pairs(&divisions, division_cost),
            grid: (0..beat).filter_map(place).collect(),
            savings: vec![Vec::new(); beat as usize],
            divisions,
        }
    }

    /// Returns the places of the beat that starts at a position.
    pub fn places(&self, beat_start: Ticks) -> impl Iterator<Item = Place> {
        self.grid.iter().map(move |place| Place { position: beat_start + place.offset, ..*place })
    }

    /// Makes the figures cheaper that occur often among these positions.
    pub fn learn(&mut self, positions: &[Ticks]) {
        let longest = FIGURE_BEATS * self.beat;
        for [from, to] in positions.array_windows() {
            if (1..longest).contains(&(to - from)) {
                let counts = &mut self.savings[from.rem_euclid(self.beat) as usize];
                counts.resize(longest as usize, 0.0);
                counts[(to - from) as usize] += 1.0;
            }
        }
        let rare = 1.0 + RARE_SHARE * positions.len() as f64;
        // A figure's first occurrence does not count, so that a mistake cannot confirm itself.
        for count in self.savings.iter_mut().flatten().filter(|count| **count > 0.0) {
            *count = COMMON_SAVING * ((*count - 1.0) / rare).ln_1p();
        }
    }

    /// Returns the cost of a chord at `to` after one at `from`, and the context that it leaves.
    /// Returns `None` if no division holds both. `beat_haste` comes from [`beat_haste`].
    pub fn cost(
        &self,
        context: Context,
        from: Option<Place>,
        to: Place,
        beat_haste: f64,
    ) -> Option<(f64, Context)> {
        let distance = from.map(|from| to.position - from.position);
        let Context { current, familiar } = match context {
            _ if distance.is_some_and(|distance| distance <= to.offset) => context,
            Context { current: 0, .. } => context,
            Context { current, .. } => Context { current: 0, familiar: current },
        };
        let needed = self.joined[current][to.division]?;
        let haste = (beat_haste + self.divisions[needed].doublings).max(0.0);
        let mut cost = self.division_costs[familiar][needed]
            - self.division_costs[familiar][current]
            + WEAKNESS_COST * self.divisions[to.division].doublings
            + HASTE_COST * haste * f64::from(to.offset > 0);
        if let Some((from, distance)) = from.zip(distance) {
            let skips_from = |place: Place| {
                let step = self.divisions[place.division].step;
                f64::from(step < self.subdivision && distance > step)
            };
            cost += SYNCOPATION_COST * skips_from(from) + OFFBEAT_COST * skips_from(to)
                - self.savings[from.offset as usize].get(distance as usize).unwrap_or(&0.0);
        }
        Some((cost, Context { current: needed, familiar }))
    }
}

/// Returns by how many halvings a beat is shorter than a hasty step. It is normally negative.
pub fn beat_haste(beat_seconds: f64) -> f64 {
    (HASTE_SECONDS / beat_seconds).log2()
}

fn division_cost(familiar: &Division, division: &Division) -> f64 {
    let share = |is_familiar| if is_familiar { FAMILIAR_SHARE } else { 1.0 };
    DIVISION_COST * division.doublings * share(division.step % familiar.step == 0)
        + TRIPLET_COST * f64::from(division.is_triplet) * share(familiar.is_triplet)
}

fn for_pairs<T>(all: &[Division], entry: impl Fn(&Division, &Division) -> T) -> Vec<Vec<T>> {
    all.iter().map(|first| all.iter().map(|second| entry(first, second)).collect()).collect()
}
