//! Partitions of call strings. All calls whose strings fall in one class share one frame.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use hoc_kernel::{FunId, Var};

/// One letter of a call string: an instruction, and the function that it entered.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Site {
    /// The function that holds the instruction.
    pub caller: FunId,
    /// The first variable that the instruction binds.
    pub label: Var,
    /// The function that it entered.
    pub callee: FunId,
}

/// Divides call strings into classes, each known by one short string. The empty one is that of `main`.
///
/// A callee's class depends only on its caller's class and the site, which makes every partition the
/// right congruence that the analysis needs. This one remembers only how the program left `main`:
///
/// ```
/// use hoc_flow::{Partition, Partitioning, Site};
///
/// struct FirstSite;
///
/// impl Partition for FirstSite {
///     fn advance(&self, class: &mut Vec<Site>, site: Site) {
///         class.push(site);
///         class.truncate(1);
///     }
/// }
///
/// let mut options = hoc_flow::Options::default();
/// options.partition = Partitioning::fixed(FirstSite);
/// ```
pub trait Partition {
    /// Turns the class of a caller into that of the call which it makes at `site`.
    fn advance(&self, class: &mut Vec<Site>, site: Site);
}

/// Keeps this many of the last sites: `LastSites(0)` is 0CFA and `LastSites(1)` is 1CFA.
pub struct LastSites(pub usize);

impl Partition for LastSites {
    fn advance(&self, class: &mut Vec<Site>, site: Site) {
        class.push(site);
        class.drain(..class.len().saturating_sub(self.0));
    }
}

/// Keeps the path through the call graph, less its cycles: a site that is already in the string cuts
/// it back to there.
pub struct CallGraph;

impl Partition for CallGraph {
    fn advance(&self, class: &mut Vec<Site>, site: Site) {
        let earlier = class.iter().position(|old| (old.caller, old.label) == (site.caller, site.label));
        class.truncate(earlier.unwrap_or(class.len()));
        class.push(site);
    }
}

/// Where the partition comes from. It parses from `refined`, `graph`, `0cfa`, `1cfa` and so on.
#[derive(Clone, Default)]
pub enum Partitioning {
    /// A cheap run shows which functions merge different closures, and only those get finer frames.
    #[default]
    Refined,
    /// One run, under this partition.
    Fixed(Arc<dyn Partition + Send + Sync>),
}

impl Partitioning {
    /// Uses `partition` as it is, with no refinement.
    pub fn fixed(partition: impl Partition + Send + Sync + 'static) -> Partitioning {
        Partitioning::Fixed(Arc::new(partition))
    }
}

impl fmt::Debug for Partitioning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if matches!(self, Partitioning::Refined) { "Refined" } else { "Fixed(..)" })
    }
}

impl FromStr for Partitioning {
    type Err = String;

    fn from_str(name: &str) -> Result<Partitioning, String> {
        match (name, name.strip_suffix("cfa").map(str::parse)) {
            ("refined", _) => Ok(Partitioning::Refined),
            ("graph", _) => Ok(Partitioning::fixed(CallGraph)),
            (_, Some(Ok(sites))) => Ok(Partitioning::fixed(LastSites(sites))),
            _ => {
                Err(format!("there is no partition `{name}`; choose refined, graph, 0cfa, 1cfa or any Ncfa"))
            }
        }
    }
}
