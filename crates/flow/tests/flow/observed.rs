//! Which accesses to memory a handler or an interleaved run can observe.

use hoc_flow::Observed;

use crate::load;

/// Each of these makes one access, and is known by its name.
const ACCESSES: &str = "
    data Unit = Unit
    data Box = Box(lazy)
    fun write(r: value, _: token) -> lazy { prim ref_write(r, Unit, token) return Unit }
    fun write_other(r: value, _: token) -> lazy { prim ref_write(r, Unit, token) return Unit }
    fun read(r: value, _: token) -> lazy { return prim ref_read(r, token) }
    fun poke(a: value, _: token) -> lazy { prim bytes_write8(a, 0, 1, token) return Unit }
    fun poke_other(a: value, _: token) -> lazy { prim bytes_write8(a, 0, 1, token) return Unit }
    fun ignore(e, _: token) -> lazy { return Unit }
    fun quit(e, _: token) -> lazy { prim exit(1, token) unreachable }
";

/// The names of the functions with an observed access, given the body of `main` and further definitions.
fn observed(main: &str, definitions: &str) -> String {
    let program = load(&format!(
        "{ACCESSES} {definitions}
        fun main(_: token) -> lazy {{
          let r = prim ref_new(Unit, token) let other = prim ref_new(Unit, token)
          let a = prim bytes_new(1, token) let other_bytes = prim bytes_new(1, token)
          {main}
          call write_other(other, token) call poke_other(other_bytes, token) return call read(r, token)
        }}"
    ));
    let observed = Observed::new(&program);
    let mut names = Vec::new();
    for (id, fun) in &program.funs {
        if fun.vars.keys().any(|label| observed.contains(id, label)) {
            names.push(fun.origin.name.as_str());
        }
    }
    names.join(" ")
}

#[test]
fn a_handler_observes_what_its_action_is_given() {
    assert_eq!(observed("call write(r, token)", ""), "");
    assert_eq!(observed("let m = closure write(r) prim catch(m, ignore, token)", ""), "write");
    assert_eq!(observed("let m = closure poke(a) prim catch(m, ignore, token)", ""), "poke");
    let boxed = "fun boxed(b: value, _: token) -> lazy { match Box(x) = b let r = eval x return call write(r, token) }";
    assert_eq!(
        observed("let b = con Box(r) let m = closure boxed(b) prim catch(m, ignore, token)", boxed),
        "write"
    );
}

#[test]
fn what_an_action_makes_is_lost_with_it_unless_it_is_thrown() {
    let fresh = |thrown: &str| {
        let action = format!(
            "fun fresh(_: token) -> lazy {{
              let r = prim ref_new(Unit, token) call write(r, token) prim throw({thrown}) unreachable }}"
        );
        observed("prim catch(fresh, ignore, token)", &action)
    };
    assert_eq!([fresh("Unit"), fresh("r")], ["", "write"]);
}

#[test]
fn a_handler_that_never_returns_observes_only_what_it_can_reach() {
    assert_eq!(observed("let m = closure write(r) prim catch(m, quit, token)", ""), "");
    let look = "fun look(r: value, e, _: token) -> lazy { call read(r, token) return call quit(e, token) }";
    assert_eq!(
        observed("let m = closure write(r) let h = closure look(r) prim catch(m, h, token)", look),
        "write"
    );
    // Its result has no value, but the program goes on.
    let lazy = "fun fail() -> value { prim throw(Unit) unreachable }
        fun lazily(e, _: token) -> lazy { return thunk fail() }";
    assert_eq!(observed("let m = closure write(r) prim catch(m, lazily, token)", lazy), "write");
}

#[test]
fn an_action_that_is_one_of_too_many_is_still_followed() {
    let others =
        String::from_iter((0..40).map(|n| format!("fun m{n}(_: token) -> lazy {{ return Unit }}\n")));
    let guard = "fun guard(m, _: token) -> lazy { return prim catch(m, ignore, token) }";
    let calls = String::from_iter((0..40).map(|n| format!("call guard(m{n}, token)\n")));
    assert_eq!(
        observed(&format!("{calls} let m = closure write(r) call guard(m, token)"), &(others + guard)),
        "write"
    );
}

#[test]
fn a_run_observes_the_references_that_it_did_not_make() {
    let run = |body: &str| {
        let definition = format!("fun run(r: value) -> value {{ {body} return Unit }}");
        observed("let t = thunk run(r) call write(r, token)", &definition)
    };
    assert_eq!(run("call read(r, token)"), "write");
    assert_eq!(run("call write(r, token)"), "write read");
    assert_eq!(
        run("let own = prim ref_new(r, token) prim ref_write(own, Unit, token) prim ref_read(own, token)"),
        ""
    );
}

#[test]
fn an_array_counts_as_frozen_in_a_run_without_a_barrier() {
    let run = |start: &str| {
        let definition = format!(
            "fun run(a: value) -> value {{ {start} let n = prim bytes_read8(a, 0, token) return con Int(n) }}"
        );
        observed("let t = thunk run(a) call poke(a, token)", &definition)
    };
    assert_eq!([run(""), run("prim barrier(token)")], ["", "poke"]);
}
