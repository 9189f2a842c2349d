//! Where thunks travel.
//!
//! Nothing in the analysis depends on that: the results of a thunk's code flow with its values. So the solver only
//! writes the routes down, and they are followed when somebody asks.

use std::sync::OnceLock;

use hoc_fixpoint::{Lattice, Propagation};
use hoc_kernel::{FunId, Var};
use smallvec::SmallVec;

/// With thunks of more functions than this, a variable may hold any.
const MAX_CODES: usize = 4;

/// A place where thunks are made, or where their routes meet.
pub type Junction = u32;

/// Where any thunk may be.
pub const ANYWHERE: Junction = 0;

/// The instruction or the top-level constant that makes a thunk.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ThunkSource {
    /// Where the thunk's routes start.
    pub junction: Junction,
    /// The function that it runs.
    pub code: FunId,
    /// The function that makes it, and the label of the instruction. A constant has none.
    pub site: Option<(FunId, Var)>,
}

/// The ways that thunks may take through a program. A variable may hold a thunk only if some chain of legs leads
/// to it from that thunk's source, or from junction 0, where any thunk may be.
#[non_exhaustive]
pub struct ThunkRoutes {
    /// How many junctions there are.
    pub junctions: u32,
    /// Every thunk that is made, once for each frame.
    pub sources: Vec<ThunkSource>,
    /// What is at the first junction may move on to the second.
    pub legs: Vec<(Junction, Junction)>,
    codes: OnceLock<Propagation<Codes>>,
}

/// The functions of the thunks at a junction, in order, or `None` for any.
#[derive(Clone)]
struct Codes(Option<SmallVec<[FunId; MAX_CODES]>>);

impl Lattice for Codes {
    fn bottom() -> Codes {
        Codes(Some(SmallVec::new()))
    }

    fn join(&mut self, other: &Codes) -> bool {
        if other.leq(self) {
            return false;
        }
        self.0 = self.0.take().zip(other.0.as_ref()).and_then(|(mut codes, more)| {
            codes.extend_from_slice(more);
            codes.sort_unstable();
            codes.dedup();
            (codes.len() <= MAX_CODES).then_some(codes)
        });
        true
    }

    fn leq(&self, other: &Codes) -> bool {
        let Some(theirs) = &other.0 else { return true };
        self.0.as_ref().is_some_and(|mine| mine.iter().all(|code| theirs.contains(code)))
    }
}

impl ThunkRoutes {
    pub(crate) fn new() -> ThunkRoutes {
        ThunkRoutes { junctions: ANYWHERE + 1, sources: Vec::new(), legs: Vec::new(), codes: OnceLock::new() }
    }

    pub(crate) fn junction(&mut self) -> Junction {
        self.junctions += 1;
        self.junctions - 1
    }

    pub(crate) fn source(&mut self, code: FunId, site: Option<(FunId, Var)>) -> Junction {
        let junction = self.junction();
        self.sources.push(ThunkSource { junction, code, site });
        junction
    }

    /// The functions of the thunks that may be at a junction. All routes must have been written down.
    pub(crate) fn codes_at(&self, junction: Option<Junction>) -> Option<&[FunId]> {
        let Some(junction) = junction else { return Some(&[]) };
        self.codes.get_or_init(|| self.follow()).value(junction as usize).0.as_deref()
    }

    fn follow(&self) -> Propagation<Codes> {
        let mut codes = Propagation::new(self.junctions as usize);
        for &(from, to) in &self.legs {
            codes.connect(from as usize, to as usize);
        }
        codes.raise(ANYWHERE as usize, &Codes(None));
        for source in &self.sources {
            codes.raise(source.junction as usize, &Codes(Some([source.code][..].into())));
        }
        codes
    }
}
