//! Planning costs several transforms, so operators share a plan for as long as one of them lives. The last few short
//! plans stay for the next solve.

use std::cell::RefCell;
use std::rc::{Rc, Weak};
use std::thread::LocalKey;

/// How many plans stay, and their greatest length. Each then takes up to a megabyte.
const KEPT: usize = 4;
const LONGEST_KEPT: usize = 1 << 14;

pub struct Plans<T> {
    by_length: Vec<(usize, Weak<T>)>,
    kept: Vec<Rc<T>>,
}

impl<T> Plans<T> {
    pub const fn none() -> RefCell<Self> {
        RefCell::new(Plans { by_length: Vec::new(), kept: Vec::new() })
    }
}

pub fn shared<T>(plans: &'static LocalKey<RefCell<Plans<T>>>, len: usize, plan: impl FnOnce() -> T) -> Rc<T> {
    let known = plans.with_borrow_mut(|Plans { by_length, .. }| {
        by_length.retain(|plan| plan.1.strong_count() > 0);
        by_length.iter().find(|plan| plan.0 == len).and_then(|plan| plan.1.upgrade())
    });
    known.unwrap_or_else(|| {
        let plan = Rc::new(plan());
        plans.with_borrow_mut(|Plans { by_length, kept }| {
            by_length.push((len, Rc::downgrade(&plan)));
            if len <= LONGEST_KEPT {
                kept.insert(0, plan.clone());
                kept.truncate(KEPT);
            }
        });
        plan
    })
}
