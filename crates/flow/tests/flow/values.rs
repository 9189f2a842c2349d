//! Closures on their way through data, thunks, references, exceptions and saturated sets.

use hoc_flow::{Closure, Numbers};

use crate::{analyse, callees, fun, load, var};

const PRELUDE: &str = "
    data List = Nil | Cons(lazy, lazy)
    data Box = Box(lazy)
    fun f(x) -> value { return eval x }
    fun g(x) -> value { return eval x }
    fun h(x) -> value { return eval x }
    fun first(x, y) -> value { return eval x }
    fun pick(n: int, x, y) -> lazy { case n { 0 -> return x  _ -> return y } }";

fn program(definitions: &str, main: &str) -> hoc_kernel::Program {
    load(&format!("{PRELUDE}\n{definitions}\nfun main(_: token) -> lazy {{ {main} return Nil }}"))
}

#[track_caller]
fn assert_found(definitions: &str, main: &str, expected: &str) {
    let program = program(definitions, main);
    assert_eq!(callees(&program, &analyse(&program, |_| {}), "main.found"), expected);
}

#[test]
fn constructors_are_told_apart_by_where_they_are_built() {
    assert_found("", "let a = con Box(f) let b = con Box(g) match Box(found) = b", "g");
    assert_found(
        "global a = con Box(b) global b = con Box(h)",
        "match Box(c) = a let d = eval c match Box(found) = d",
        "h",
    );
    assert_found(
        "",
        "rec { let a = con Cons(f, b) let b = con Cons(g, a) } match Cons(_, t) = a let u = eval t match Cons(found, _) = u",
        "g",
    );
}

#[test]
fn closures_keep_their_arguments_through_too_few_and_too_many() {
    assert_found("", "let p = apply first(g) let found = apply p(h)", "g");
    assert_found("", "let found = apply f(first, h, g)", "h");
    assert_found("", "let p = closure first(g) match closure first(found) = p", "g");
    let program = program("", "let p = apply first(g)");
    let (main, p) = var(&program, "main.p");
    let expected = Closure { fun: fun(&program, "first"), held: 1, is_partial: true };
    assert_eq!(analyse(&program, |_| {}).closures(main, p), Some(vec![expected]));
}

#[test]
fn references_and_arrays_hold_all_that_is_written() {
    let other = "let other = prim ref_new(h, token)";
    assert_found(
        "",
        &format!(
            "{other} let r = prim ref_new(f, token) prim ref_write(r, g, token) let found = prim ref_read(r, token)"
        ),
        "f g",
    );
    let array = "let a = prim array_new(2, f, token) prim array_write(a, 0, h, token) let b = prim array_clone(a, token)";
    assert_found("", &format!("{array} let found = prim array_index(b, 0)"), "f h");
}

#[test]
fn a_handler_gets_what_is_thrown() {
    let definitions = "fun fails(_: token) -> lazy { prim throw_io(g, token) unreachable }
        fun handler(e, _: token) -> lazy { return e }";
    assert_found(definitions, "let found = prim catch(fails, handler, token)", "g");
}

#[test]
fn a_branch_counts_only_for_the_values_that_take_it() {
    let definitions = "fun head(xs: value) -> lazy { case xs { Nil -> return h  Cons(x, _) -> return x } }
        fun head_or_g(xs: value) -> lazy { case xs { Nil -> return g  _ -> return call head(xs) } }";
    let main = "let xs = con Cons(f, Nil) call head_or_g(Nil) let found = call head_or_g(xs)";
    let program = program(definitions, main);
    let found = |follows| {
        let flow = analyse(&program, |options| {
            (options.partition, options.follows_branches) = ("0cfa".parse().unwrap(), follows)
        });
        callees(&program, &flow, "main.found")
    };
    assert_eq!([found(true), found(false)], ["f g", "f g h"]);
}

#[test]
fn thunks_are_followed_apart_from_their_values() {
    let main = "let t = thunk f(g) let v = eval t let mixed = call pick(0, t, h) let cell = con Cons(v, t) match Cons(head, tail) = cell";
    let program = program("", main);
    let flow = analyse(&program, |_| {});
    let thunks = |path| {
        let (fun, var) = var(&program, path);
        assert_eq!(flow.may_be_thunk(fun, var), flow.thunks(fun, var) != Some(Vec::new()));
        flow.thunks(fun, var).unwrap()
    };
    let f = vec![fun(&program, "f")];
    assert_eq!([thunks("main.mixed"), thunks("main.head"), thunks("main.tail")], [f.clone(), Vec::new(), f]);
    let cons = program.cons.iter().find(|(_, con)| con.name.as_str() == "Cons").unwrap().0;
    assert_eq!([flow.stores_thunk(cons, 0), flow.stores_thunk(cons, 1)], [false, true]);
    assert!(!flow.is_reached(fun(&program, "first")));
}

#[test]
fn what_escapes_is_called_with_anything_but_fields_are_pooled_by_constructor() {
    let main = "let a = con Box(h) let b = prim opaque(a) match Box(field) = b
        let k = prim opaque(f) let result = apply k(g)
        let r = prim ref_new(h, token) let s = prim opaque(r) prim ref_write(s, first, token) let read = prim ref_read(r, token)";
    let program = program("", main);
    let flow = analyse(&program, |_| {});
    let found = ["main.field", "main.result", "f.x", "main.read"].map(|path| callees(&program, &flow, path));
    assert_eq!(found, ["h", "?", "?", "h first"]);
    assert_eq!(["f", "g", "h"].map(|name| flow.escapes(fun(&program, name))), [true, true, false]);
}

#[test]
fn a_set_past_the_limit_stands_for_anything() {
    let program = program("", "let a = call pick(0, f, g) let found = call pick(0, a, h)");
    let flow =
        analyse(&program, |options| (options.set_limit, options.partition) = (2, "0cfa".parse().unwrap()));
    assert_eq!(callees(&program, &flow, "main.found"), "?");
    assert!(flow.is_reached(fun(&program, "h")));
}

#[test]
fn mixed_sets_are_not_taken_for_closures_or_constructors() {
    let program = program("", "let found = call pick(0, f, Nil)");
    let (flow, (main, found)) = (analyse(&program, |_| {}), var(&program, "main.found"));
    assert_eq!((flow.closures(main, found), flow.constructors(main, found)), (None, None));
    assert_eq!(callees(&program, &flow, "main.found"), "f");
}

#[test]
fn constants_choose_branches() {
    let program = program("", "let n = prim int_sub(2, 2) let found = call pick(n, f, g)");
    let found =
        |numbers| callees(&program, &analyse(&program, |options| options.numbers = numbers), "main.found");
    assert_eq!([Numbers::One, Numbers::Constants, Numbers::Signs].map(found), ["f g", "f", "f"]);
}

#[test]
fn a_crowd_of_one_function_stays_that_function() {
    let mut main = String::from("let cell = prim ref_new(g, token)");
    for site in 0..100 {
        main += &format!(" let c{site} = closure first(Nil) prim ref_write(cell, c{site}, token)");
    }
    let program = program("", &(main + " let found = prim ref_read(cell, token)"));
    let flow = analyse(&program, |_| {});
    assert_eq!(callees(&program, &flow, "main.found").matches("first").count(), 1);
    assert!(!flow.escapes(fun(&program, "first")));
}
