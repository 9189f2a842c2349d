//! Signs, constant arguments and liveness, with the examples of Rosendahl's notes.

use hoc_fixpoint::Solver;
use hoc_flow::{Constants, Liveness, Signs};
use hoc_kernel::{Atom, Context};

use crate::{fun, load, var};

fn signs<const N: usize>(source: &str, paths: [&str; N]) -> [String; N] {
    let program = load(source);
    let signs = Context::default().facts::<Signs>(&program);
    paths.map(|path| var(&program, path)).map(|(fun, var)| signs.range(fun, var).to_string())
}

#[test]
fn the_rule_of_signs() {
    let source = "fun main(_: token) -> lazy {
        let sum = prim integer_add(integer(2571), integer(879))
        let product = prim integer_mul(integer(-413), sum)
        return product }";
    assert_eq!(signs(source, ["main.sum", "main.product"]), ["positive", "negative"]);
}

#[test]
fn a_counter_keeps_its_sign_only_below_a_bound() {
    let source = "
        fun bounded(i: int, n: int) -> int {
          let more = prim int_lt(i, n)
          case more { 0 -> return i  _ -> let next = prim int_add(i, 1) return call bounded(next, n) }
        }
        fun endless(i: int) -> int { let next = prim int_add(i, 1) return call endless(next) }
        fun down(n: int) -> int { case n { 0 -> return n  _ -> let less = prim int_sub(n, 1) return call down(less) } }
        fun main(_: token) -> lazy {
          let n = prim double_to_int(1.5)
          let rest = prim int_mod(n, 7)
          call bounded(0, n) call down(9) call endless(0)
          return box(0)
        }";
    let found = signs(source, ["bounded.i", "endless.i", "down.n", "main.rest"]);
    assert_eq!(found, ["not negative", "any number", "not negative", "not negative"]);
}

/// Section 5.4, with a result that becomes an argument.
#[test]
fn constant_arguments() {
    let program = load(
        "fun g(x: int) -> int { return call f(1, x) }
        fun f(x: int, y: int) -> int { let less = prim int_sub(y, 1) return call h(x, less) }
        fun h(x: int, y: int) -> int {
          case y { 1 -> return x  _ -> let a = prim int_add(x, 1) let b = prim int_sub(y, 1) return call h(a, b) }
        }
        fun double(x: int) -> int { return prim int_add(x, x) }
        fun user(x: int) -> int { case x { 6 -> return x  _ -> return call f(2, x) } }
        fun main(_: token) -> lazy {
          let six = call double(3) call double(4) call user(six) call user(6)
          let input = prim bytes_new(8, token) let x = prim bytes_read64(input, 0, token) call g(x)
          return box(0)
        }",
    );
    let constants = Constants::new(&program, 10_000);
    let found = [("f", 0), ("f", 1), ("h", 0), ("h", 1), ("double", 0), ("user", 0)]
        .map(|(name, at)| constants.argument(fun(&program, name), at));
    assert_eq!(found, [Some(Atom::Int(1)), None, None, None, None, Some(Atom::Int(6))]);
    assert_eq!(Constants::new(&program, 5).argument(fun(&program, "f"), 0), None);
}

/// Section 4.5, with a function for each label.
#[test]
fn live_variables() {
    let program = load(
        "fun l1(x0: int, x1: int, x2: int) -> int {
          let y1 = prim int_sub(x2, 1) let y0 = prim int_add(y1, 1)
          case y1 { 0 -> return call l3(y0, y1, x2)  _ -> return call l2(y0, y1, x2) }
        }
        fun l2(x0: int, x1: int, x2: int) -> int { let y2 = prim int_sub(x1, 1) return call l1(x0, x1, y2) }
        fun l3(x0: int, x1: int, x2: int) -> int { return prim int_add(x0, 1) }
        fun main(_: token) -> lazy { return box(0) }",
    );
    for solver in Solver::ALL {
        let liveness = Liveness::new(&program, solver);
        let live = |label| {
            let is_live = |name: &&str| {
                let (fun, var) = var(&program, &format!("{label}.{name}"));
                liveness.is_live(fun, var)
            };
            ["x0", "x1", "x2"].into_iter().filter(is_live).collect::<String>()
        };
        assert_eq!(["l1", "l2", "l3"].map(live), ["x2", "x1", "x0"]);
    }
}

#[test]
fn a_field_that_is_only_copied_is_dead() {
    let program = load(
        "data Pair = Pair(lazy, lazy)
        fun copy(p: value) -> value { match Pair(a, b) = p return con Pair(a, b) }
        fun make(x, y) -> lazy { let p = con Pair(x, y) let q = call copy(p) match Pair(a, b) = q return a }
        fun main(_: token) -> lazy { return box(0) }",
    );
    let liveness = Liveness::new(&program, Solver::default());
    let pair = program.cons.keys().next_back().unwrap();
    assert_eq!([liveness.is_field_live(pair, 0), liveness.is_field_live(pair, 1)], [true, false]);
    assert_eq!(
        ["make.x", "make.y"].map(|path| var(&program, path)).map(|(fun, var)| liveness.is_live(fun, var)),
        [true, false]
    );
}
