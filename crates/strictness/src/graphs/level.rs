//! The base domain of the forward interpretation: Wadler's six-point chain for lists of lists.
//!
//! | height | the value is at most |
//! | --- | --- |
//! | 0 | undefined |
//! | 1 | a list that is endless, or ends in an undefined tail |
//! | 2 + e | a finite list with an element of height e, for e up to 2 |
//! | 5 | anything |
//! | 6 | an action's outcome, after what may have been a barrier, such as input or output |
//!
//! A flat list has the four points 0, 1, 2 and 5. Any other value has the two points 0 and 5, and so has
//! a function, whatever its calls give: `seq` can tell `undefined` from `\_ -> undefined`.

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::domain::Chain;
use hoc_kernel::{ConId, DataId};

pub type Level = Chain<7>;

pub const UNDEFINED: Level = Level::new(0);
pub const ENDLESS: Level = Level::new(1);
pub const ANYTHING: Level = Level::new(5);
pub const OBSERVED: Level = Level::new(6);

/// How much of a list a call is sure to need.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum ListDepth {
    /// The first cell.
    Whnf,
    /// Every cell.
    Spine,
    /// Every cell, and the outermost constructor of each element.
    Full,
    /// Every cell, and every cell of each element, which is a list too.
    InnerSpines,
    /// As `InnerSpines`, and the outermost constructor of each element of those lists.
    InnerFull,
}

impl ListDepth {
    pub(crate) const ALL: [ListDepth; 5] = {
        use ListDepth::*;
        [Whnf, Spine, Full, InnerSpines, InnerFull]
    };

    /// How reports and certificates spell it.
    pub fn name(self) -> &'static str {
        ["whnf", "spine", "full", "inner-spines", "inner-full"][self as usize]
    }

    /// The highest level at which such a call is undefined.
    pub(crate) fn level(self) -> Level {
        Level::new(self as u8)
    }
}

/// A finite list whose least element is this.
pub fn finite(element: Level) -> Level {
    Level::new(element.height() + 2).min(ANYTHING)
}

/// The least element of a list that is known to be finite and not at the top.
pub fn least_element(list: Level) -> Option<Level> {
    (ENDLESS < list && list < ANYTHING).then(|| Level::new(list.height() - 2))
}

/// The level of `head : tail`. A list is as low as its lowest element, unless it has no end.
pub fn cons(head: Level, tail: Level) -> Level {
    if tail <= ENDLESS { ENDLESS } else { finite(head).min(tail) }
}

/// The constructor that continues a list, and the position of its tail. The other fields are elements.
#[derive(Clone, Copy)]
pub struct Cell {
    pub con: ConId,
    pub tail: usize,
}

/// The types that are read as lists. Any choice is sound, since levels are defined by it.
pub type ListTypes = SecondaryMap<DataId, Option<Cell>>;
