//! The examples of Stefanescu and Zhou, and the laws of partitions.

use cranelift_entity::EntityRef;
use hoc_fixpoint::Solver;
use hoc_flow::{CallGraph, Flow, LastSites, Partition, Shape, Site};
use hoc_kernel::{FunId, Program, Var};

use crate::{analyse, callees, fun, load, var};

fn under(program: &Program, partition: &str) -> Flow {
    analyse(program, |options| options.partition = partition.parse().unwrap())
}

/// `(λg. (g (λy.y)) (g 0)) (λx.x)`
const EXAMPLE_1: &str = "
    fun lx(x) -> value { return eval x }
    fun ly(y) -> value { return eval y }
    fun lg(g) -> value {
      let h = eval g
      let a3 = apply h(ly)
      let a4 = apply h(box(0))
      let a2 = apply a3(a4)
      return a2
    }
    fun main(_: token) -> lazy { let a1 = apply lg(lx) return a1 }";

/// A variable's values in each frame, which is named by its call string.
fn by_frame(program: &Program, flow: &Flow, path: &str) -> String {
    let (fun, var) = var(program, path);
    let in_frame = |frame| {
        let site = |site: &Site| program.funs[site.caller].vars[site.label].name.as_str();
        let name = |shape| match shape {
            Shape::Closure(closure) => program.funs[closure.fun].origin.name.as_str(),
            _ => "int",
        };
        let mut values: Vec<_> = flow.shapes_in(frame, fun, var).unwrap().into_iter().map(name).collect();
        values.sort_unstable();
        format!(
            "[{}] {}",
            flow.call_string(frame).iter().map(site).collect::<Vec<_>>().join("."),
            values.join(" ")
        )
    };
    let mut frames: Vec<String> = flow.frames(fun).map(in_frame).collect();
    frames.sort_unstable();
    frames.join("; ")
}

#[test]
fn example_1_gives_the_papers_table() {
    let program = load(EXAMPLE_1);
    let row = |partition| {
        let flow = under(&program, partition);
        ["lg.g", "lx.x", "ly.y", "lg.a3", "lg.a4", "lg.a2", "main.a1"]
            .map(|path| by_frame(&program, &flow, path))
    };
    let both = "[] int ly";
    assert_eq!(row("0cfa"), ["[] lx", both, both, both, both, both, both]);
    assert_eq!(
        row("1cfa"),
        ["[a1] lx", "[a3] ly; [a4] int", "[a2] int", "[a1] ly", "[a1] int", "[a1] int", "[] int"]
    );
    let graph =
        ["[a1] lx", "[a1.a3] ly; [a1.a4] int", "[a1.a2] int", "[a1] ly", "[a1] int", "[a1] int", "[] int"];
    assert_eq!(row("graph"), graph);
}

const SECTION_6_2: &str = "
    fun inc(x) -> value { return eval x }
    fun dbl(x) -> value { return eval x }
    fun neg(x) -> value { return eval x }
    fun hold(n: int, g: value) -> value {
      case n { 0 -> return g  _ -> let d = call hold(0, g) return d }
    }
    fun main(_: token) -> lazy {
      let a = call hold(1, inc)
      let b = call hold(1, dbl)
      let c = call hold(1, neg)
      return a
    }";

#[test]
fn only_the_call_graph_keeps_recursive_calls_apart() {
    let program = load(SECTION_6_2);
    let all = "inc dbl neg";
    for (partition, frames, expected) in
        [("0cfa", 1, all), ("1cfa", 5, all), ("2cfa", 8, all), ("graph", 7, "dbl")]
    {
        let flow = under(&program, partition);
        assert_eq!(
            (flow.statistics().frames, &*callees(&program, &flow, "main.b")),
            (frames, expected),
            "{partition}"
        );
    }
}

#[test]
fn refinement_gives_frames_only_to_functions_that_merge_closures() {
    let extra = "fun plain(n: int) -> int { return n }
        fun main(_: token) -> lazy { call plain(1) call plain(2)";
    let source = SECTION_6_2.replace("fun main(_: token) -> lazy {", extra);
    let program = load(&source.replace("return a", "return apply b(a)"));
    let flow = under(&program, "refined");
    assert_eq!(["hold", "plain"].map(|name| flow.frames(fun(&program, name)).count()), [3, 1]);
    assert_eq!(callees(&program, &flow, "main.b"), "dbl");
}

#[test]
fn every_solver_finds_the_same_frames() {
    let program = load(EXAMPLE_1);
    for solver in Solver::ALL {
        let flow = analyse(&program, |options| {
            (options.partition, options.solver) = ("graph".parse().unwrap(), Some(solver))
        });
        assert_eq!(flow.calls(), under(&program, "graph").calls());
        assert_eq!(callees(&program, &flow, "lg.a3"), "ly");
    }
}

/// A tower of functions that each call the next twice has 2^40 call strings.
#[test]
fn limits_give_coarser_answers_that_still_hold() {
    let layer =
        |n| format!("fun f{n}(g: value) -> value {{ let h = call f{0}(g) return call f{0}(h) }}\n", n + 1);
    let ends = "fun f40(g: value) -> value { return g }
        fun main(_: token) -> lazy { let result = call f0(main) return result }";
    let program = load(&((0..40).map(layer).collect::<String>() + ends));
    for budget in [u64::MAX, 100] {
        let flow = analyse(&program, |options| {
            (options.partition, options.budget) = ("graph".parse().unwrap(), budget)
        });
        assert_eq!(callees(&program, &flow, "main.result"), "main");
        assert_eq!(flow.statistics().is_coarse, budget == 100);
        assert!(flow.statistics().activations < 3000);
    }
}

#[test]
fn partitions_are_right_congruences_with_few_classes() {
    let site = |label: usize| Site { caller: FunId::new(0), label: Var::new(label), callee: FunId::new(1) };
    let class = |partition: &dyn Partition, string: &[Site]| {
        let mut class = Vec::new();
        string.iter().for_each(|&site| partition.advance(&mut class, site));
        class
    };
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let mut string = || Vec::from_iter((0..random.usize(..9)).map(|_| site(random.usize(..4))));
        let (start, rest) = (string(), string());
        for partition in
            [&LastSites(0) as &dyn Partition, &LastSites(1), &LastSites(2), &LastSites(5), &CallGraph]
        {
            // A string and the one that its class is known by stay equivalent, whatever follows.
            let known_as = class(partition, &start);
            assert_eq!(
                class(partition, &[&known_as[..], &rest].concat()),
                class(partition, &[&start[..], &rest].concat())
            );
            assert!(known_as.len() <= 5);
        }
        assert_eq!(class(&LastSites(2), &start), start[start.len().saturating_sub(2)..]);
    }
}
