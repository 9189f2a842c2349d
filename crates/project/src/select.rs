//! Chooses one release and one set of flags for each package. It is no solver: it takes the newest release that
//! suits all the bounds it has met, and where a later bound rules that out, the plan is made again.
//!
//! The bounds of the user's own packages and constraints are binding. Those of a dependency are advice, since
//! a tarball keeps the bounds that it was released with, and so are all bounds on a built-in package.

use std::cell::OnceCell;
use std::rc::Rc;

use hoc_source::SourceMap;
use rustc_hash::FxHashMap;

use crate::condition::Flags;
use crate::description::{Description, Kind};
use crate::project::{Member, Project};
use crate::store::{self, Release};
use crate::version::{Dependency, Range, Version};
use crate::{BuiltIn, Environment, Outcome};

/// Packages that are part of GHC itself. What the library has of them is in its `base`.
const PARTS_OF_GHC: [(&str, &str); 5] = [
    ("ghc-prim", "0.7.0"),
    ("ghc-bignum", "1.1"),
    ("integer-gmp", "1.1"),
    ("template-haskell", "2.17.0.0"),
    ("rts", "1.0.2"),
];

/// How many of a package's automatic flags are tried both ways.
const MAX_AUTOMATIC: usize = 10;

/// What stands for a package.
#[derive(Clone)]
pub enum Supply {
    BuiltIn(BuiltIn),
    Source(Member),
    /// With the range that the release to fetch should be in, as it is written.
    Missing(String),
}

pub struct Selection {
    pub environment: Environment,
    project: Option<Project>,
    releases: OnceCell<Vec<Release>>,
    /// Every bound that has been met, with whether it is binding.
    bounds: Vec<(Dependency, bool)>,
    chosen: FxHashMap<String, Supply>,
    /// Whether a release that was chosen is no longer the best.
    pub is_stale: bool,
}

impl Selection {
    pub fn new(environment: &Environment, project: Option<&Project>) -> Selection {
        let constraints = project.iter().flat_map(|project| &project.choices.constraints);
        Selection {
            environment: environment.clone(),
            project: project.cloned(),
            releases: OnceCell::new(),
            bounds: constraints.map(|constraint| (constraint.clone(), true)).collect(),
            chosen: FxHashMap::default(),
            is_stale: false,
        }
    }

    /// Forgets the choices, but not the bounds.
    pub fn start_again(&mut self) {
        self.chosen.clear();
        self.is_stale = false;
    }

    pub fn releases(&self) -> &[Release] {
        let root = self.project.as_ref().map(|project| &*project.root);
        self.releases.get_or_init(|| store::releases(root, &self.environment))
    }

    fn fixed(&self, package: &str) -> Option<Supply> {
        let mut members = self.project.iter().flat_map(|project| &project.members);
        if let Some(member) = members.find(|member| member.description.name.text == package) {
            return Some(Supply::Source(member.clone()));
        }
        let parts = PARTS_OF_GHC.map(|(name, version)| BuiltIn { name, version, modules: &[] });
        self.environment
            .built_in
            .iter()
            .chain(&parts)
            .find(|it| it.name == package)
            .map(|it| Supply::BuiltIn(*it))
    }

    fn planned(&self, package: &str) -> Option<&Version> {
        self.project.as_ref()?.choices.planned.get(package)
    }

    fn best_release(&self, package: &str) -> Option<&Release> {
        let bounds = || self.bounds.iter().filter(|(bound, _)| bound.package == package);
        let merit = |release: &&Release| {
            let met = bounds().filter(|(bound, _)| bound.range.contains(&release.version)).count();
            (self.planned(package) == Some(&release.version), met, release.version.clone())
        };
        let is_allowed = |release: &&Release| {
            release.name == package
                && bounds().all(|(bound, is_binding)| !is_binding || bound.range.contains(&release.version))
        };
        // Of equals, the last is taken.
        self.releases().iter().rev().filter(is_allowed).max_by_key(merit)
    }

    pub fn supply(
        &mut self,
        wanted: &Dependency,
        is_binding: bool,
        sources: &mut SourceMap,
    ) -> Outcome<Supply> {
        let package = &wanted.package;
        if let Some(supply) = self.fixed(package) {
            if let Supply::Source(Member { description, .. }) = &supply
                && is_binding
                && !wanted.range.contains(&description.version)
            {
                let title =
                    format!("the project has `{package}` {}, which is out of bounds", description.version);
                return Err(wanted.written.error(title));
            }
            return Ok(supply);
        }
        let is_same = |(old, was_binding): &(Dependency, bool)| {
            old.written.text == wanted.written.text && *was_binding == is_binding
        };
        let is_new = !self.bounds.iter().any(is_same);
        if is_new {
            self.bounds.push((wanted.clone(), is_binding));
        }
        let best = self.best_release(package).cloned();
        if let Some(supply) = self.chosen.get(package) {
            self.is_stale |= is_new && supply.version() != best.map(|release| release.version);
            return Ok(supply.clone());
        }
        let supply = match best {
            Some(release) => {
                let description = Rc::new(release.open(&self.environment, sources)?);
                Supply::Source(Member { description, is_own: false })
            }
            None => Supply::Missing(self.request(wanted)),
        };
        self.chosen.insert(package.clone(), supply.clone());
        Ok(supply)
    }

    /// How `cabal get` is asked for a release that would do.
    fn request(&self, wanted: &Dependency) -> String {
        let package = &wanted.package;
        if let Some(version) = self.planned(package).filter(|version| wanted.range.contains(version)) {
            return format!("{package}-{version}");
        }
        let binding = self.bounds.iter().find(|(bound, is_binding)| *is_binding && bound.package == *package);
        let written = &binding.map_or(wanted, |(bound, _)| bound).written.text;
        match written.find(['<', '>', '=', '^', '(']) {
            Some(at) => format!("'{package} {}'", Vec::from_iter(written[at..].split_whitespace()).join(" ")),
            None => package.clone(),
        }
    }

    /// Whether some release would meet a bound.
    fn can_meet(&self, wanted: &Dependency) -> bool {
        let range = match &self.project {
            Some(project) => Range::All(vec![wanted.range.clone(), project.choices.range(&wanted.package)]),
            None => wanted.range.clone(),
        };
        match self.fixed(&wanted.package) {
            Some(supply) => supply.version().is_some_and(|version| wanted.range.contains(&version)),
            None => self.releases().iter().any(|it| it.name == wanted.package && range.contains(&it.version)),
        }
    }

    /// The flags of a package. An automatic one leaves its default only if that lets more bounds be met.
    /// `program` is the component that is being built, if it is of this package.
    pub fn flags(&self, description: &Description, program: Option<usize>) -> Outcome<Flags> {
        let set = self.project.as_ref().and_then(|project| project.choices.flags.get(&description.name.text));
        let mut usual = description.default_flags();
        usual.extend(set.cloned().unwrap_or_default());
        let is_free = |name: &String| set.is_none_or(|set| !set.contains_key(name));
        let automatic = description.flags.iter().filter(|flag| !flag.is_manual && is_free(&flag.name));
        let automatic = Vec::from_iter(automatic.take(MAX_AUTOMATIC));
        let mut changes = Vec::from_iter(0..1u32 << automatic.len());
        changes.sort_by_key(|changed| changed.count_ones());

        let mut best = (usize::MAX, usual.clone());
        for changed in changes {
            let mut flags = usual.clone();
            for (position, flag) in automatic.iter().enumerate() {
                flags.insert(flag.name.clone(), flag.default != (changed >> position & 1 == 1));
            }
            let faults = self.faults(description, program, &flags)?;
            if faults < best.0 {
                best = (faults, flags);
            }
            if faults == 0 {
                break;
            }
        }
        Ok(best.1)
    }

    /// How many bounds cannot be met. A component that cannot be built at all counts for many.
    fn faults(&self, description: &Description, program: Option<usize>, flags: &Flags) -> Outcome<usize> {
        let mut faults = 0;
        for (index, component) in description.components.iter().enumerate() {
            if component.kind == Kind::Library || program == Some(index) {
                let build = description.build(component, flags)?;
                let is_inner = |wanted: &Dependency| {
                    wanted.package == description.name.text || description.library(&wanted.package).is_some()
                };
                faults += build.dependencies.iter().filter(|it| !is_inner(it) && !self.can_meet(it)).count();
                faults += if build.obstacle.is_some() { 1000 } else { 0 };
            }
        }
        Ok(faults)
    }
}

impl Supply {
    pub fn version(&self) -> Option<Version> {
        match self {
            Supply::BuiltIn(package) => Version::parse(package.version),
            Supply::Source(member) => Some(member.description.version.clone()),
            Supply::Missing(_) => None,
        }
    }
}
