//! Keeps the best few hypotheses of a search from step to step, and traces the best path back.

/// A hypothesis that costs this much more than the best is given up.
const HOPELESS_COST: f64 = 12.0;

/// A beam search whose hypotheses are `State`s, each reached by a series of `Choice`s.
pub struct BeamSearch<State, Choice> {
    width: usize,
    /// The hypotheses with their costs, cheapest first.
    beam: Vec<(f64, State)>,
    /// Each step's back-pointers: the rank of a hypothesis's parent, and the choice that it made.
    steps: Vec<Vec<(usize, Choice)>>,
}

impl<State: Copy, Choice: Copy> BeamSearch<State, Choice> {
    pub fn new(width: usize, start: State) -> Self {
        Self { width, beam: vec![(0.0, start)], steps: Vec::new() }
    }

    /// Takes one step. `expand` offers each successor of a state, with the cost that it adds and
    /// the choice that leads to it, and must offer at least one in all. Successors with the same
    /// `identity` continue alike, so only the cheapest of them is kept.
    pub fn advance<Identity: PartialEq>(
        &mut self,
        mut expand: impl FnMut(&State, &mut dyn FnMut(f64, State, Choice)),
        identity: impl Fn(&State) -> Identity,
    ) {
        let mut kept: Vec<(f64, State, (usize, Choice))> = Vec::with_capacity(self.width + 1);
        for (rank, (cost_so_far, parent)) in self.beam.iter().enumerate() {
            expand(parent, &mut |added, state, choice| {
                let cost = cost_so_far + added;
                if kept.get(self.width - 1).is_some_and(|(worst, ..)| *worst <= cost) {
                    return;
                }
                let place = kept.partition_point(|(other, ..)| *other <= cost);
                let own = identity(&state);
                match kept.iter().position(|(_, other, _)| identity(other) == own) {
                    Some(twin) if twin < place => return,
                    Some(twin) => drop(kept.remove(twin)),
                    None => kept.truncate(self.width - 1),
                }
                kept.insert(place, (cost, state, (rank, choice)));
            });
        }
        let limit = kept[0].0 + HOPELESS_COST;
        kept.truncate(1 + kept[1..].partition_point(|(cost, ..)| *cost < limit));
        self.beam = kept.iter().map(|(cost, state, _)| (*cost, *state)).collect();
        self.steps.push(kept.iter().map(|(.., step)| *step).collect());
    }

    /// Returns the cheapest hypothesis's choice at each step.
    pub fn best_path(self) -> Vec<Choice> {
        let mut rank = 0;
        let step_back = |taken: &Vec<(usize, Choice)>| {
            let choice;
            (rank, choice) = taken[rank];
            choice
        };
        let mut path: Vec<_> = self.steps.iter().rev().map(step_back).collect();
        path.reverse();
        path
    }
}

/// Returns a label for each step, such that the labels' costs and `change_cost` for each change of
/// label have the smallest sum. `costs` yields each step's cost for every label.
pub fn steady_labels(costs: impl Iterator<Item = Vec<f64>>, change_cost: f64) -> Vec<usize> {
    let cheapest = |totals: &[f64]| {
        (0..totals.len()).min_by(|a, b| totals[*a].total_cmp(&totals[*b])).unwrap_or(0)
    };
    let (mut totals, mut parents) = (Vec::new(), Vec::<Vec<u8>>::new());
    for costs in costs {
        totals.resize(costs.len(), 0.0);
        let best = cheapest(&totals);
        let changed = totals[best] + change_cost;
        let parent = |(label, total): (usize, &f64)| if *total <= changed { label } else { best };
        parents.push(totals.iter().enumerate().map(|entry| parent(entry) as u8).collect());
        totals.iter_mut().zip(costs).for_each(|(total, cost)| *total = total.min(changed) + cost);
    }
    let (mut labels, mut label) = (vec![0; parents.len()], cheapest(&totals));
    for (step, parents) in parents.iter().enumerate().rev() {
        labels[step] = label;
        label = parents[label].into();
    }
    labels
}
