//! The checker refuses a solution that leaves something out. Each is a sound one of a slightly different program.

use crate::{analyse, load};

const PROGRAM: &str = "
    data List = Nil | Cons(lazy, lazy)
    global shared = con Cons(f, Nil)
    fun f(x) -> value { return eval x }
    fun g(x) -> value { return eval x }
    fun h(x) -> value { return eval x }
    fun first(x, y) -> value { return eval x }
    fun fail(_: token) -> lazy { prim throw_io(f, token) unreachable }
    fun handle(e, _: token) -> lazy { return e }
    fun main(_: token) -> lazy {
      let r = prim ref_new(f, token) let s = prim ref_new(f, token)
      prim ref_write(r, g, token)
      let read = prim ref_read(s, token)
      let cell = con Cons(g, Nil)
      let delayed = thunk f(f)
      let partial = apply first(f)
      let over = apply f(first, f, g)
      let caught = prim catch(fail, handle, token)
      let cast = prim opaque(first)
      let unknown = apply cast(first)
      match Cons(head, _) = shared
      join done(last) { return last }
      case cell { Cons(_, _) -> jump done(f)  Nil -> return call h(h) }
    }";

#[test]
fn each_way_that_a_value_travels_is_checked() {
    let program = load(PROGRAM);
    let flow = analyse(&program, |_| {});
    for (written, changed, left_out) in [
        ("ref_write(r, g", "ref_write(s, g", "in `main`"),
        ("s = prim ref_new(f", "s = prim ref_new(g", "`s` in `main`"),
        ("ref_read(s", "ref_read(r", "`read` in `main`"),
        ("con Cons(g, Nil)", "con Cons(h, Nil)", "`cell` in `main`"),
        ("con Cons(f, Nil)", "con Cons(g, Nil)", "a value of `shared`"),
        ("thunk f(f)", "thunk f(h)", "`delayed` in `main`"),
        ("thunk f(f)", "thunk g(f)", "`delayed` in `main`"),
        ("apply first(f)", "apply first(g)", "`partial` in `main`"),
        ("(first, f, g)", "(first, h, g)", "`over` in `main`"),
        ("throw_io(f", "throw_io(g", "in `fail`"),
        ("opaque(first)", "opaque(h)", "`cast` in `main`"),
        ("apply cast(first)", "apply cast(h)", "`unknown` in `main`"),
        ("jump done(f)", "jump done(g)", "`last` in `main`"),
        ("{ return e }", "{ return h }", "a result in `handle`"),
        ("match Cons(head, _) = shared", "match Cons(head, _) = cell", "`head` in `main`"),
    ] {
        assert!(PROGRAM.contains(written), "{written}");
        let verdict = flow.check(&load(&PROGRAM.replace(written, changed)));
        assert!(
            verdict.as_ref().is_err_and(|why| why.to_string().contains(left_out)),
            "{changed}: {verdict:?}"
        );
    }
}

#[test]
fn a_branch_counts_just_when_a_value_takes_it() {
    let flow = analyse(&load(PROGRAM), |_| {});
    assert_eq!(flow.check(&load(&PROGRAM.replace("call h(h)", "call g(h)"))), Ok(()));
    let with_nil = PROGRAM.replace("case cell", "case Nil");
    assert!(flow.check(&load(&with_nil)).is_err());
}
