//! The analyses of this crate, on kernel programs written by hand.

mod checked;
mod observed;
mod partitions;
mod small_analyses;
mod values;

use hoc_flow::{Flow, Numbers, Options};
use hoc_kernel::{FunId, Program, Var, text, verify};
use hoc_source::SourceMap;

fn load(source: &str) -> Program {
    let (mut sources, source) = (SourceMap::default(), format!("hoc-kernel 1\n{source}"));
    let file = sources.add("test.hk".into(), source.clone(), false);
    let checked = text::parse(&source, file).and_then(|program| Ok(verify(&program).map(|()| program)?));
    checked.unwrap_or_else(|error| panic!("{}", error.render(&sources, false)))
}

fn analyse(program: &Program, adjust: impl FnOnce(&mut Options)) -> Flow {
    let mut options = Options::default();
    adjust(&mut options);
    let flow = Flow::new(program, &options);
    if options.numbers == Numbers::One {
        assert_eq!(flow.check(program), Ok(()));
    }
    flow
}

fn fun(program: &Program, name: &str) -> FunId {
    program.funs.iter().find(|(_, fun)| fun.origin.name.as_str() == name).expect(name).0
}

/// The variable that is written `function.variable`.
fn var(program: &Program, path: &str) -> (FunId, Var) {
    let (fun_name, name) = path.split_once('.').unwrap();
    let id = fun(program, fun_name);
    (id, program.funs[id].vars.iter().find(|(_, info)| info.name.as_str() == name).expect(path).0)
}

/// The names of the functions that a variable may hold, or `?`.
fn callees(program: &Program, flow: &Flow, path: &str) -> String {
    let (fun, var) = var(program, path);
    let names = |closures: Vec<hoc_flow::Closure>| {
        closures
            .iter()
            .map(|closure| program.funs[closure.fun].origin.name.as_str())
            .collect::<Vec<_>>()
            .join(" ")
    };
    flow.callees(fun, var).map_or("?".into(), names)
}
