//! Strictness of kernel programs written by hand.

mod certificates;
mod demands;
mod memory;
mod questions;

use hoc_kernel::{FunId, Program, text, verify};
use hoc_source::SourceMap;

const LIBRARY: &str = "hoc-kernel 1
    data List = Nil | Cons(lazy, lazy)
    data Pair = Pair(lazy, lazy)
    fun plus(a, b) -> value {
      let x = eval a match Int(m) = x let y = eval b match Int(n) = y
      let sum = prim int_add(m, n) return con Int(sum)
    }
    fun second(a, b) -> value { return eval b }
    fun count(a, b) -> value { return call plus(a, box(1)) }
    fun call2(f, a, b) -> value { let g = eval f return apply g(a, b) }
    fun foldl(f, z, xs) -> value {
      let cell = eval xs
      case cell { Nil -> return eval z  Cons(x, rest) -> let next = thunk call2(f, z, x) return call foldl(f, next, rest) }
    }
    fun sum(z, xs) -> value { return call foldl(plus, z, xs) }
    fun last(z, xs) -> value { return call foldl(second, z, xs) }
    fun length(z, xs) -> value { return call foldl(count, z, xs) }
    fun main(_: token) -> lazy { let xs = con Cons(box(1), Nil) let ys = con Cons(box(1), xs) return call sum(box(0), ys) }
";

fn load(definitions: &str) -> Program {
    parse(&[LIBRARY, definitions].concat())
}

fn parse(source: &str) -> Program {
    let mut sources = SourceMap::default();
    let file = sources.add("test.hk".into(), source.into(), false);
    let checked = text::parse(source, file).and_then(|program| Ok(verify(&program).map(|()| program)?));
    checked.unwrap_or_else(|error| panic!("{}", error.render(&sources, false)))
}

fn fun(program: &Program, name: &str) -> FunId {
    program.funs.iter().find(|(_, fun)| fun.origin.name.as_str() == name).expect(name).0
}
