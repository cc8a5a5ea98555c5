//! Ranks, played by threads that meet at each reduction.

use super::*;
use crate::ranks::Reduction;
use std::rc::Rc;
use std::sync::mpsc::channel;

/// Runs the search on two ranks. A rank that leaves early or reduces out of turn fails the other.
fn on_two_ranks(functions: [fn(&[f64]) -> Complex64; 2]) -> [Result<Option<Found>>; 2] {
    let ((to_second, from_first), (to_first, from_second)) = (channel(), channel());
    let ends = [(to_second, from_second, 0), (to_first, from_first, 1)];
    let threads = ends.map(|(send, receive, rank)| {
        std::thread::spawn(move || {
            let reduce = move |operation: Reduction, values: &mut [f64]| {
                send.send((operation, values.to_vec())).unwrap();
                let (same, theirs): (Reduction, Vec<f64>) = receive.recv().unwrap();
                assert_eq!((same, theirs.len()), (operation, values.len()));
                for (value, other) in values.iter_mut().zip(theirs) {
                    *value = match operation {
                        Reduction::Sum => *value + other,
                        Reduction::Max => value.max(other),
                    };
                }
                0
            };
            let ranks = Ranks(Some(Rc::new(reduce)));
            Data::complex(1, functions[rank]).find_with(&[], 1e-9, &Limits::default(), &ranks)
        })
    });
    threads.map(|thread| thread.join().unwrap())
}

#[test]
fn ranks_end_on_one_basis() {
    let first: fn(&[f64]) -> Complex64 = |x| Complex64::cis(3.0 * x[0]) / x[0].cosh();
    let seconds: [fn(&[f64]) -> Complex64; 3] = [
        |x| bump(x[0], 50.0, 0.5).into(),
        |_| Complex64::ZERO,
        |x| -Complex64::cis(3.0 * x[0]) / x[0].cosh(),
    ];
    for second in seconds {
        let [a, b] = on_two_ranks([first, second]).map(|found| found.unwrap().unwrap());
        assert_eq!(
            (a.expansion.basis, &a.errors),
            (b.expansion.basis, &b.errors)
        );
        let measure = |f, u| Data::complex(1, f).measure(u, &[(-40.0, 60.0)], 4000)[0];
        let (one, two) = (measure(first, &a.expansion), measure(second, &b.expansion));
        assert!(one.1.hypot(two.1) <= a.errors[0] && a.errors[0] <= 1e-9 * one.0.hypot(two.0));
    }
}

#[test]
fn ranks_fail_together() {
    for result in on_two_ranks([|x| bump(x[0], 0.0, 1.0).into(), |_| Complex64::ONE]) {
        assert_eq!(result.err().unwrap().status, Status::NoDecay);
    }
}
