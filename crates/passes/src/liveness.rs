//! Which variables are used, directly or by something that is used.

use cranelift_entity::EntityRef;
use hoc_kernel::{Atom, Case, Effect, Exit, Fun, Op, Var};

use crate::implications::Implications;
use crate::measure::join_params;

/// Whether an instruction may go when nothing uses its result.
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

/// The places outside a function whose use decides that of an operand. By default, it is used.
pub trait Receivers {
    fn of_argument(&self, _op: &Op, _label: Var, _position: usize) -> Option<usize> {
        None
    }

    fn of_result(&self, _position: usize) -> Option<usize> {
        None
    }
}

/// Adds the uses in `fun`, whose variables are the nodes from `base` on.
pub fn add_uses(live: &mut Implications, fun: &Fun, base: usize, receivers: &impl Receivers) {
    let node = |var: Var| base + var.index();
    let mut add = |user: Option<usize>, used: Atom| match (user, used) {
        (Some(user), Atom::Var(used)) => live.imply(user, node(used)),
        (None, Atom::Var(used)) => live.mark(node(used)),
        _ => {}
    };
    fun.body.for_each_op(&mut |vars, op| {
        for (position, operand) in op.operands().enumerate() {
            let receiver = receivers.of_argument(op, vars[0], position);
            add(receiver.or(is_removable(op).then(|| node(vars[0]))), operand);
        }
    });
    let joins = join_params(fun);
    fun.body.for_each_block(&mut |block| match &block.exit {
        Exit::Jump(join, args) => {
            joins[*join].iter().zip(args).for_each(|(&param, &arg)| add(Some(node(param)), arg))
        }
        Exit::Case(case) if only_unpacks(case) => {
            case.arms[0].fields.iter().for_each(|&field| add(Some(node(field)), case.scrutinee))
        }
        Exit::Return(results) => results
            .iter()
            .enumerate()
            .for_each(|(position, &result)| add(receivers.of_result(position), result)),
        exit => exit.operands().iter().for_each(|&atom| add(None, atom)),
    });
}
