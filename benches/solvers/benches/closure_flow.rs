//! 0CFA for a generated lambda program, by the differential solver and by the same rules in `ascent`.

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};
use hoc_fixpoint::differential::{Event, Network, Settings};

/// Functions and variables are numbers. Function `f` owns the variables from `f * WIDTH` on, of which
/// the first is its parameter and the last its result.
struct Constraints {
    variables: u32,
    /// The variable holds the function.
    closures: Vec<(u32, u32)>,
    /// From, to.
    copies: Vec<(u32, u32)>,
    /// Function, argument, result.
    applications: Vec<(u32, u32, u32)>,
}

const WIDTH: u32 = 10;
/// A function mentions those of its own module, of this many.
const MODULE: u32 = 40;

fn generate(variables: u32) -> Constraints {
    let mut random = fastrand::Rng::with_seed(1);
    let mut program =
        Constraints { variables, closures: Vec::new(), copies: Vec::new(), applications: Vec::new() };
    for var in (0..variables).filter(|var| var % WIDTH != 0) {
        let (function, kind) = (var / WIDTH, random.u8(..10));
        let [first, second] = [(); 2].map(|()| random.u32(function * WIDTH..var));
        match kind {
            0..3 => program.closures.push((var, function - function % MODULE + random.u32(..MODULE))),
            3..6 => program.copies.extend([(first, var), (second, var)]),
            _ => program.applications.push((first, second, var)),
        }
    }
    program
}

/// The number of pairs of a variable and a function that it may hold.
fn differential(program: &Constraints) -> usize {
    let mut network = Network::new(Settings::default());
    let nodes = Vec::from_iter((0..program.variables).map(|_| network.node()));
    let node = |var: u32| nodes[var as usize];
    program.closures.iter().for_each(|&(var, function)| network.insert(node(var), function));
    program.copies.iter().for_each(|&(from, to)| network.flow(node(from), node(to)));
    program
        .applications
        .iter()
        .for_each(|&(function, argument, result)| network.watch(node(function), (argument, result)));
    while let Some(Event::Arrived((argument, result), function)) =
        network.next_event().expect("there is no budget")
    {
        network.flow(node(argument), node(function * WIDTH));
        network.flow(node(function * WIDTH + WIDTH - 1), node(result));
    }
    nodes.iter().map(|&node| network.tokens(node).expect("there is no limit").len()).sum()
}

ascent::ascent! {
    struct Datalog;
    relation holds(u32, u32);
    relation flows(u32, u32);
    relation applies(u32, u32, u32);

    holds(to, function) <-- holds(from, function), flows(from, to);
    flows(argument, function * WIDTH), flows(function * WIDTH + WIDTH - 1, result) <--
        holds(var, function), applies(var, argument, result);
}

fn datalog(program: &Constraints) -> usize {
    let mut rules = Datalog::default();
    rules.holds.clone_from(&program.closures);
    rules.flows.clone_from(&program.copies);
    rules.applies.clone_from(&program.applications);
    rules.run();
    rules.holds.len()
}

pub fn compare(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("closure-flow");
    group.sampling_mode(SamplingMode::Flat);
    for variables in [10_000, 100_000] {
        let program = generate(variables);
        let pairs = differential(&program);
        assert_eq!(pairs, datalog(&program));
        eprintln!("{variables} variables hold {pairs} closures in all");
        group.throughput(Throughput::Elements(variables.into()));
        group.bench_function(BenchmarkId::new("differential", variables), |bencher| {
            bencher.iter(|| differential(&program))
        });
        group.bench_function(BenchmarkId::new("ascent", variables), |bencher| {
            bencher.iter(|| datalog(&program))
        });
    }
}
