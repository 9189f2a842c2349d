//! Closures that travel inside data, and the frames that their code runs in.
//!
//! `insert` never applies the callbacks in its queue. Yet two clients that share it get each other's callbacks back,
//! unless each has a frame, and in the end a copy, of its own.

use hoc_fixpoint::Propagation;
use hoc_kernel::FunId;
use rustc_hash::FxHashSet;

use super::system::{Frame, Shape, System};
use crate::{Call, Flow, Site};

/// How many values are opened in search of closures.
const MAX_OPENED: usize = 64;

impl System {
    /// By token, whether it is a closure or holds one at any depth.
    pub fn closure_carriers(&self) -> Vec<bool> {
        let mut carries = Propagation::new(self.values.len());
        for (holder, value) in self.values.iter().enumerate() {
            if matches!(value.shape, Shape::Closure(_)) {
                carries.mark(holder);
                continue;
            }
            for field in &value.fields {
                for &token in self.values_in(&field.values).unwrap_or_default() {
                    carries.connect(token as usize, holder);
                }
            }
        }
        (0..self.values.len()).map(|token| carries.holds(token)).collect()
    }
}

impl Flow {
    /// The closures whose code runs in a frame that follows from where they are built. Each is given as a call by
    /// the instruction that builds it. Only the refined partition has any.
    pub fn closure_frames(&self) -> Vec<Call> {
        let activations = &self.system.activations;
        let mut found = Vec::new();
        for &((builder, label), home) in &self.system.homes {
            let (builder, home) = (&activations[builder], &activations[home]);
            let site = Site { caller: builder.fun, label, callee: home.fun };
            found.push(Call { site, caller_frame: builder.frame, callee_frame: home.frame });
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// For each frame of `fun` and each parameter, some of the functions whose closures it is or holds in data.
    /// That shows which frames belong to different clients. It is no promise that there are no others.
    pub fn carried_closures(&self, fun: FunId) -> Vec<(Frame, Vec<Vec<FunId>>)> {
        let carriers = self.carriers.get_or_init(|| self.system.closure_carriers());
        let mut found = Vec::new();
        for activation in self.activations(fun) {
            let mut params = Vec::new();
            for param in &activation.params {
                let (mut funs, mut pending, mut seen) = (Vec::new(), vec![param], FxHashSet::default());
                while let Some(slot) = pending.pop() {
                    for &token in self.system.values_in(&slot.values).unwrap_or_default() {
                        let value = self.system.value(token);
                        if let Shape::Closure(closure) = value.shape {
                            funs.push(closure.fun);
                        } else if carriers[token as usize] && seen.len() < MAX_OPENED && seen.insert(token) {
                            pending.extend(&value.fields);
                        }
                    }
                }
                funs.sort_unstable();
                funs.dedup();
                params.push(funs);
            }
            found.push((activation.frame, params));
        }
        found
    }
}
