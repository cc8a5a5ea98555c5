//! One row of the table that a run of random problems prints.

use crate::problems::verdict::Verdict;
use std::fmt;

#[derive(Default)]
pub struct Summary {
    count: usize,
    pub refused: usize,
    /// These two hold the figure for the tolerance, then that for the estimate.
    above: [usize; 2],
    worst: [f64; 2],
    /// Estimate over error for each success, in ascending order.
    margins: Vec<f64>,
}

impl Summary {
    pub const HEADING: &str = concat!(
        "                                     above     above worst error/ worst error/    median\n",
        "family          problems refused tolerance  estimate    tolerance     estimate est./error"
    );

    pub fn of<'a>(verdicts: impl Iterator<Item = &'a Verdict>) -> Self {
        let mut summary = Summary::default();
        for verdict in verdicts {
            summary.count += 1;
            match &verdict.outcome {
                Ok(report) => summary.margins.push(report.estimate / report.error),
                Err(_) => summary.refused += 1,
            }
            for (bound, share) in [verdict.of_tolerance, verdict.of_estimate]
                .into_iter()
                .enumerate()
            {
                summary.above[bound] += usize::from(share > 1.0);
                summary.worst[bound] = summary.worst[bound].max(share);
            }
        }
        summary.margins.sort_by(f64::total_cmp);
        summary
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Summary {
            count,
            refused,
            above,
            worst,
            margins,
        } = self;
        let median = margins.get(margins.len() / 2).unwrap_or(&f64::NAN);
        write!(
            out,
            "{count:>9}{refused:>8}{:>10}{:>10}{:>13.2e}{:>13.2e}{median:>11.1}",
            above[0], above[1], worst[0], worst[1]
        )
    }
}
