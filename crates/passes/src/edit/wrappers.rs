//! Functions that only call another.
//!
//! Thunks and closures are entered by code that knows one convention. When a function leaves it, they name
//! a *wrapper* in its place, which keeps the old signature. The pass then converts the call in the wrapper
//! like any other.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use hoc_kernel::{Atom, Block, Exit, Fun, FunId, Op, Pattern, Program, Rep, Span, Stmt, Var, VarInfo};

use super::operand;

/// A function like `fun` that only calls it.
pub fn forwarder(fun: &Fun, id: FunId) -> Fun {
    let mut wrapper = Fun::new(fun.origin, fun.results.clone());
    wrapper.params = fun.params.iter().map(|&param| wrapper.vars.push(fun.vars[param])).collect();
    wrapper.body = forwarding_call(&mut wrapper.vars, &wrapper.params, &fun.results, id, fun.origin.span);
    wrapper
}

/// A tail call of `callee` on `params`.
pub fn forwarding_call(
    vars: &mut PrimaryMap<Var, VarInfo>,
    params: &[Var],
    results: &[Rep],
    callee: FunId,
    span: Span,
) -> Block {
    let results: Vec<Var> =
        results.iter().map(|&rep| vars.push(VarInfo { rep, name: Default::default(), span })).collect();
    let operands = |list: &[Var]| list.iter().map(|&var| operand(vars, var)).collect();
    let call = Stmt::Let(results[..].into(), Op::Call(callee, operands(params)));
    Block { stmts: vec![call], exit: Exit::Return(operands(&results)) }
}

/// The wrapper of each function that has one.
#[derive(Default)]
pub struct Wrappers(SecondaryMap<FunId, Option<FunId>>);

impl Wrappers {
    /// Gives `id` a wrapper, with the signature that it has now.
    pub fn add(&mut self, program: &mut Program, id: FunId) {
        let wrapper = forwarder(&program.funs[id], id);
        self.0[id] = Some(program.funs.push(wrapper));
    }

    fn redirect(&self, fun: &mut FunId) {
        *fun = self.0[*fun].unwrap_or(*fun);
    }

    fn redirect_atom(&self, atom: &mut Atom) {
        if let Atom::Fun(fun) = atom {
            self.redirect(fun);
        }
    }

    /// Makes a thunk or closure name the wrapper.
    pub fn redirect_allocation(&self, op: &mut Op) {
        if let Op::Thunk(fun, _) | Op::Closure(fun, _) = op {
            self.redirect(fun);
        }
    }

    /// Makes the function atoms and closure patterns of `body` name the wrappers.
    pub fn redirect_constants(&self, body: &mut Block) {
        body.for_each_atom_mut(&mut |atom| self.redirect_atom(atom));
        body.for_each_block_mut(&mut |block| {
            let Exit::Case(case) = &mut block.exit else { return };
            for arm in &mut case.arms {
                if let Pattern::Closure(fun) = &mut arm.pattern {
                    self.redirect(fun);
                }
            }
        });
    }

    /// Makes the globals and the entry point name the wrappers.
    pub fn redirect_globals(&self, program: &mut Program) {
        for global in program.globals.values_mut() {
            self.redirect_allocation(&mut global.init);
            for atom in global.init.operands_mut() {
                self.redirect_atom(atom);
            }
        }
        self.redirect(&mut program.main);
    }
}
