//! Demands on parameters. Each case runs under every solver, and its certificate is checked.

use hoc_fixpoint::Solver;
use hoc_kernel::Rep;
use hoc_strictness::{Certificate, Demand, Options, Strictness};

use crate::{fun, load};

fn letters(demand: &Demand) -> String {
    match demand {
        Demand::Lazy => "L".into(),
        Demand::Whnf => "S".into(),
        Demand::Vacuous => "V".into(),
        Demand::Fields(_, fields) => format!("({})", fields.iter().map(letters).collect::<String>()),
    }
}

/// Each expectation is a function's name and the demands on its lazy parameters.
#[track_caller]
fn check(definitions: &str, expected: &[&str]) {
    let program = load(definitions);
    for solver in Solver::ALL {
        let mut options = Options::default();
        options.solver = solver;
        let strictness = Strictness::new(&program, &options);
        for expectation in expected {
            let name = expectation.split(' ').next().unwrap();
            let id = fun(&program, name);
            let lazy = program.funs[id]
                .params
                .iter()
                .filter(|&&param| program.funs[id].vars[param].rep == Rep::Lazy);
            let found: String = lazy.map(|&param| letters(strictness.demand(id, param))).collect();
            assert_eq!(format!("{name} {found}"), *expectation, "under {solver}");
        }
        assert_eq!(strictness.unfinished(), []);
        let text = Certificate::new(&program, &strictness).write(&program);
        assert_eq!(
            Certificate::read(&program, &text).and_then(|read| read.check(&program)),
            Ok(()),
            "{text}"
        );
    }
}

#[test]
fn a_fold_is_as_strict_as_its_function() {
    check("", &["foldl LLS", "sum SS", "length SS", "last LS", "call2 SLL"]);
}

#[test]
fn continuations_that_grow_without_end() {
    let definitions = "
        fun times(n: int, k, x) -> value { let m = con Int(n) let y = thunk plus(m, x) let j = eval k return apply j(y) }
        fun scale(n: int, a, k) -> value {
          case n { 0 -> let j = eval k return apply j(a)  _ -> let j = closure times(n, k) return call scale(0, a, j) }
        }
        fun same(x) -> value { return eval x }
        fun seven(x) -> value { return box(7) }
        fun scaled(n: int, a) -> value { return call scale(n, a, same) }
        fun dropped(n: int, a) -> value { return call scale(n, a, seven) }";
    check(definitions, &["scale LS", "scaled S", "dropped L"]);
}

#[test]
fn fields_of_products_and_results() {
    let definitions = "
        fun fst(p) -> value { let v = eval p match Pair(a, b) = v return eval a }
        fun swap(p) -> value { let v = eval p match Pair(a, b) = v return con Pair(b, a) }
        fun snd(p) -> value { let q = thunk swap(p) return call fst(q) }
        fun built(a, b) -> value { let p = con Pair(a, b) return call snd(p) }
        fun nested(p) -> value { let q = thunk fst(p) return call snd(q) }";
    check(definitions, &["fst (SL)", "swap S", "snd (LS)", "built LS", "nested ((LS)L)"]);
}

#[test]
fn loops_and_errors() {
    let definitions = "
        fun rotate(n: int, a, b) -> value {
          loop go(i: int, x, y) { case i { 0 -> return eval x  _ -> jump go(0, y, x) } } jump go(n, a, b)
        }
        fun total(n: int, a) -> value {
          loop go(i: int, x) { case i { 0 -> return eval x  _ -> let y = thunk plus(x, x) jump go(0, y) } } jump go(n, a)
        }
        fun fail(e) -> value { prim throw(e) unreachable }
        fun or_fail(n: int, x) -> value { case n { 0 -> return call fail(Nil)  _ -> return eval x } }";
    check(definitions, &["rotate LL", "total S", "fail V", "or_fail S"]);
}

#[test]
fn demands_stop_at_input_and_output_but_not_at_unobserved_references() {
    let definitions = "
        fun after_io(x, y, _: token) -> lazy { eval x prim barrier(token) return eval y }
        fun after_call(x, _: token) -> lazy { call after_io(Nil, Nil, token) return eval x }
        fun write(r: value, _: token) -> lazy { prim ref_write(r, Nil, token) return Nil }
        fun after_write(r: value, x, _: token) -> lazy { call write(r, token) return eval x }
        fun after(action: value, x, _: token) -> lazy { apply action(token) return eval x }
        fun after_known(r: value, x, _: token) -> lazy { let a = closure write(r) return call after(a, x, token) }
        fun after_loud(x, _: token) -> lazy { let a = closure after_call(Nil) return call after(a, x, token) }
        fun or_exit(n: int, x, _: token) -> lazy { case n { 0 -> prim exit(1, token) unreachable  _ -> return eval x } }
        fun or_throw(n: int, x, _: token) -> lazy { case n { 0 -> prim throw_io(Nil, token) unreachable  _ -> return eval x } }
        fun caught(action, handler, _: token) -> lazy { return prim catch(action, handler, token) }
        fun gives(x, _: token) -> lazy { return x }";
    let stopped = [
        "after_io SL",
        "after_call L",
        "after L",
        "after_loud L",
        "or_exit L",
        "or_throw L",
        "caught LL",
        "gives L",
    ];
    check(definitions, &stopped);
    check(definitions, &["after_write S", "after_known S"]);
}

#[test]
fn thirty_parameters_and_fourth_order_take_few_steps() {
    let params =
        |range: std::ops::Range<usize>| range.map(|n| format!("p{}", n % 30)).collect::<Vec<_>>().join(", ");
    let wide = format!(
        "fun wide(n: int, f, {0}) -> value {{ case n {{ 0 -> return call call2(f, p0, p1)  _ -> return call wide(0, f, {1}) }} }}
        fun wide_plus(n: int, {0}) -> value {{ return call wide(n, plus, {0}) }}
        fun give(x, k) -> value {{ let j = eval k return apply j(x) }}
        fun order4(x) -> value {{
          let c1 = closure plus(x) let c2 = closure give(box(1)) let c3 = closure give(c1) let c4 = closure give(c2)
          return call give(c3, c4)
        }}",
        params(0..30),
        params(1..31)
    );
    check(&wide, &[&format!("wide_plus {}", "L".repeat(30)), "order4 S"]);
    let statistics = Strictness::new(&load(&wide), &Options::default()).statistics();
    assert!(statistics.steps + statistics.higher_order_steps < 30_000, "{statistics:?}");
}

#[test]
fn past_a_budget_the_answer_is_lazy() {
    let program = load("");
    let sum = fun(&program, "sum");
    for (budget, higher_order_budget, expected) in
        [(0, 0, [false, false]), (10_000, 0, [false, true]), (10_000, 100_000, [true, true])]
    {
        let mut options = Options::default();
        (options.budget, options.higher_order_budget) = (budget, higher_order_budget);
        let strictness = Strictness::new(&program, &options);
        assert_eq!(
            [0, 1].map(|position| strictness.is_needed(sum, program.funs[sum].params[position])),
            expected
        );
        assert_eq!(strictness.unfinished().contains(&sum), !expected[0]);
        assert_eq!(Certificate::new(&program, &strictness).check(&program), Ok(()));
    }
}

#[test]
fn an_application_needs_what_all_its_callees_need() {
    let needs_argument = |other: &str, follows_flow: bool| {
        let program = crate::parse(&format!(
            "hoc-kernel 1
            data List = Nil | Cons(lazy, lazy)
            fun force(x) -> value {{ return eval x }}
            fun look(x) -> value {{ let v = eval x return Nil }}
            fun ignore(x) -> value {{ return Nil }}
            fun main(_: token) -> lazy {{ let a = call use(force, Nil) return call use({other}, Nil) }}
            fun use(f: value, x) -> value {{ return apply f(x) }}"
        ));
        let flow = std::rc::Rc::new(hoc_flow::Flow::new(&program, &Default::default()));
        let strictness = match follows_flow {
            true => hoc_strictness::Strictness::with_flow(&program, &Default::default(), flow.clone()),
            false => hoc_strictness::Strictness::new(&program, &Default::default()),
        };
        let certificate = hoc_strictness::Certificate::new(&program, &strictness);
        assert!(certificate.check_with_flow(&program, &flow).is_ok());
        let (id, subject) = program.funs.iter().next_back().unwrap();
        strictness.is_needed(id, subject.params[1])
    };
    assert!(needs_argument("look", true));
    assert!(!needs_argument("ignore", true));
    assert!(!needs_argument("look", false));
}
