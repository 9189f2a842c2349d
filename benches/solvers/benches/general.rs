//! The seven general solvers on systems shaped like a data-flow problem: a long path with short
//! branches and loops, where each variable generates one fact and kills another.

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};
use hoc_fixpoint::{Env, Equations, Fixpoint, Lattice, Solver};

#[derive(Clone, Copy, PartialEq, Debug)]
struct Facts(u16);

impl Lattice for Facts {
    fn bottom() -> Facts {
        Facts(0)
    }

    fn join(&mut self, other: &Facts) -> bool {
        let rises = !other.leq(self);
        self.0 |= other.0;
        rises
    }

    fn leq(&self, other: &Facts) -> bool {
        self.0 & !other.0 == 0
    }
}

struct Statement {
    successors: Vec<u32>,
    generates: u16,
    kills: u16,
}

struct DataFlow(Vec<Statement>);

impl Equations for DataFlow {
    type Var = u32;
    type Value = Facts;

    fn eval(&self, var: &u32, env: &mut dyn Env<u32, Facts>) -> Facts {
        let Statement { successors, generates, kills } = &self.0[*var as usize];
        Facts(successors.iter().fold(0, |facts, next| facts | env.get(next).0) & !kills | generates)
    }
}

/// Procedures of this many statements, each of which is a root.
const PROCEDURE: u32 = 100;

fn data_flow(size: u32) -> DataFlow {
    let mut random = fastrand::Rng::with_seed(1);
    let statement = |index: u32| {
        let (first, last) = (index - index % PROCEDURE, index - index % PROCEDURE + PROCEDURE - 1);
        let other = match random.u8(..10) {
            0 => Some(index.saturating_sub(random.u32(1..10)).max(first)),
            1 | 2 => Some((index + random.u32(2..10)).min(last)),
            _ => None,
        };
        let successors = (index < last).then_some(index + 1).into_iter().chain(other).collect();
        Statement { successors, generates: 1 << random.u8(..16), kills: 1 << random.u8(..16) }
    };
    DataFlow((0..size).map(statement).collect())
}

pub fn compare(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("data-flow");
    group.sampling_mode(SamplingMode::Flat);
    for size in [1_000, 10_000, 100_000] {
        let system = data_flow(size);
        let solve = |solver| {
            let mut fixpoint = Fixpoint::new(&system, solver);
            let entries = (0..size).step_by(PROCEDURE as usize);
            entries.map(|entry| fixpoint.solve(&entry).expect("there is no budget")).collect::<Vec<_>>()
        };
        group.throughput(Throughput::Elements(size.into()));
        for solver in Solver::ALL {
            assert_eq!(solve(solver), solve(Solver::default()));
            group.bench_function(BenchmarkId::new(solver.name(), size), |bencher| {
                bencher.iter(|| solve(solver))
            });
        }
    }
}
