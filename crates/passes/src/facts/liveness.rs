//! Which variables are used, directly or by something that is used.
//!
//! Each use is a rule: "if the user is live, so is this operand". The least solution also finds the variables
//! that only feed each other, such as `n` in `loop(n) { ... jump loop(n + 1) }`.

use cranelift_entity::EntityRef;
use hoc_fixpoint::Propagation;
use hoc_kernel::{Atom, Case, Effect, Exit, Fun, Op, Var};

use super::join_params;

/// Whether an instruction may go when nothing uses its result. A call or an `eval` may not: it may fail, or
/// never end, and `seq` is nothing more than an `eval` whose result is not used.
pub fn is_removable(op: &Op) -> bool {
    match op {
        Op::Prim(prim, _) => matches!(prim.effect(), Effect::Total | Effect::Pure | Effect::Read),
        _ => op.is_allocation(),
    }
}

/// Whether a case only names the fields of a value, so that it may go when they are not used.
pub fn only_unpacks(case: &Case) -> bool {
    case.arms.len() == 1 && case.default.is_none()
}

/// The nodes outside a function whose liveness decides that of an operand. With none, it is used.
pub trait Receivers {
    fn of_argument(&self, _op: &Op, _position: usize) -> Option<usize> {
        None
    }

    fn of_result(&self, _position: usize) -> Option<usize> {
        None
    }
}

/// Adds the uses in `fun`, whose variables are the nodes from `first` on.
pub fn add_uses(live: &mut Propagation<bool>, fun: &Fun, first: usize, receivers: &impl Receivers) {
    let node = |var: Var| first + var.index();
    let mut add = |user: Option<usize>, used: Atom| match (user, used) {
        (Some(user), Atom::Var(used)) => live.connect(user, node(used)),
        (None, Atom::Var(used)) => live.mark(node(used)),
        _ => {}
    };
    fun.body.for_each_op(&mut |vars, op| {
        let own_result = if is_removable(op) { Some(node(vars[0])) } else { None };
        for (position, operand) in op.operands().enumerate() {
            add(receivers.of_argument(op, position).or(own_result), operand);
        }
    });
    let joins = join_params(fun);
    fun.body.for_each_block(&mut |block| match &block.exit {
        Exit::Jump(join, args) => {
            for (&param, &arg) in joins[*join].iter().zip(args) {
                add(Some(node(param)), arg);
            }
        }
        Exit::Case(case) if only_unpacks(case) => {
            for &field in &case.arms[0].fields {
                add(Some(node(field)), case.scrutinee);
            }
        }
        Exit::Case(case) => add(None, case.scrutinee),
        Exit::Return(results) => {
            for (position, &result) in results.iter().enumerate() {
                add(receivers.of_result(position), result);
            }
        }
        Exit::Unreachable => {}
    });
}
