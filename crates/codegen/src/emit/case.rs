//! Chooses among the branches of a `case`.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, Value};
use hoc_abi::word::{self, ENUM_SHIFT, IMMEDIATE, OBJECT};
use hoc_kernel::{Case, ConId, Pattern};

use super::Emitter;
use crate::layout::{Layout, object_tag, offset};

/// At most this many numbers are compared one by one.
const COMPARED: usize = 3;
/// A table needs this many entries, and may have a few gaps for each.
const TABLE_ENTRIES: usize = 5;
const TABLE_SPREAD: u64 = 6;
/// Masks take the place of a table for at most this many targets, over this wide a range.
const BIT_TEST_TARGETS: usize = 2;
const BIT_TEST_SPREAD: u64 = 128;

impl Emitter<'_> {
    /// Goes to the block of the arm that matches. `blocks` has one for each arm.
    pub fn dispatch(&mut self, value: Value, case: &Case, blocks: &[Block], default: Option<Block>) {
        let (mut numbers, mut cons, mut closures) = (Vec::new(), Vec::new(), Vec::new());
        for (arm, &block) in case.arms.iter().zip(blocks) {
            match arm.pattern {
                Pattern::Int(number) => numbers.push((number, block)),
                Pattern::Con(con) => cons.push((con, block)),
                Pattern::Closure(fun) => {
                    closures.push((Layout::of_closure(self.program, fun, arm.fields.len()), block))
                }
            }
        }
        if !cons.is_empty() {
            self.dispatch_on_con(value, &cons, default);
        } else if !closures.is_empty() {
            let found = self.load(value, offset(0, OBJECT));
            self.try_each(&closures, default, |this, layout| {
                let header = this.header(layout);
                this.ins().icmp(IntCC::Equal, found, header)
            });
        } else if let Some(condition) = self.as_condition(value) {
            let target =
                |wanted| numbers.iter().find(|&&(number, _)| number == wanted).map(|&(_, block)| block);
            match [1, 0].map(|outcome| target(outcome).or(default)) {
                [Some(then), Some(otherwise)] => self.branch(condition, then, otherwise),
                [then, otherwise] => self.switch(value, &[], then.or(otherwise)),
            }
        } else {
            numbers.sort_unstable();
            self.switch(value, &numbers, default);
        }
    }

    fn dispatch_on_con(&mut self, value: Value, arms: &[(ConId, Block)], default: Option<Block>) {
        let program = self.program;
        let is_object = |con: ConId| !program.cons[con].fields.is_empty();
        let siblings = program.siblings(arms[0].0);
        let [(immediates, other_immediates), (objects, other_objects)] = [false, true].map(|wanted| {
            let mut arms: Vec<_> =
                arms.iter().copied().filter(|&(con, _)| is_object(con) == wanted).collect();
            arms.sort_unstable_by_key(|&(con, _)| program.cons[con].tag);
            let is_complete = arms.len() == siblings.iter().filter(|&&con| is_object(con) == wanted).count();
            (arms, default.filter(|_| !is_complete))
        });
        let by_tag = |arms: &[(ConId, Block)]| -> Vec<_> {
            arms.iter().map(|&(con, block)| (i64::from(program.cons[con].tag), block)).collect()
        };
        // Objects that have no arm may be compared with immediates: no address is that low.
        let mut others = other_immediates.or(other_objects);
        let rest = (!immediates.is_empty()).then(|| self.block()).or(others);
        if objects.iter().all(|&(con, _)| object_tag(program, con).is_some()) {
            self.try_each(&objects, rest, |this, &con| {
                this.test(value, object_tag(program, con).unwrap_or(OBJECT))
            });
        } else {
            others = other_immediates;
            if let Some(rest) = if immediates.is_empty() { others } else { rest } {
                let is_immediate = self.test(value, IMMEDIATE);
                self.leave_if(is_immediate, rest);
            }
            let tag = self.header_low(value, OBJECT);
            self.switch(tag, &by_tag(&objects), other_objects);
        }
        let Some(rest) = rest.filter(|_| !immediates.is_empty()) else { return };
        self.go_on_in(rest);
        if immediates.len() <= COMPARED {
            let word = |con: ConId| word::enumerated(program.cons[con].tag);
            self.try_each(&immediates, others, |this, &con| this.compare(IntCC::Equal, value, word(con)));
        } else {
            let tag = self.ins().ushr_imm_u(value, i64::from(ENUM_SHIFT));
            self.switch(tag, &by_tag(&immediates), others);
        }
    }

    /// Goes to the first block whose test holds. Without a default, the last needs none.
    fn try_each<T>(
        &mut self,
        arms: &[(T, Block)],
        default: Option<Block>,
        test: impl Fn(&mut Self, &T) -> Value,
    ) {
        let (last, tested) = match (default, arms) {
            (Some(default), _) => (default, arms),
            (None, [tested @ .., (_, last)]) => (*last, tested),
            (None, []) => return self.unreachable(),
        };
        let Some(((final_key, final_block), earlier)) = tested.split_last() else {
            return self.jump(last, &[]);
        };
        for (key, block) in earlier {
            let condition = test(self, key);
            self.leave_if(condition, *block);
        }
        let condition = test(self, final_key);
        self.branch(condition, *final_block, last);
    }

    /// Goes to the block for a number. The arms are in rising order.
    pub fn switch(&mut self, value: Value, arms: &[(i64, Block)], default: Option<Block>) {
        if arms.len() <= COMPARED {
            return self
                .try_each(arms, default, |this, &number| this.compare(IntCC::Equal, value, number as u64));
        }
        let ((least, _), (greatest, last)) = (arms[0], arms[arms.len() - 1]);
        if let Some(default) = default
            && let Some(targets) = few_targets(arms)
        {
            if greatest.abs_diff(least) < u64::from(u64::BITS) {
                return self.test_bits(value, arms, &targets, default);
            } else if greatest.abs_diff(least) < BIT_TEST_SPREAD {
                let near = arms.partition_point(|&(number, _)| number.abs_diff(least) < u64::from(u64::BITS));
                return self.split(value, arms, near, Some(default));
            }
        }
        if arms.len() >= TABLE_ENTRIES && greatest.abs_diff(least) < TABLE_SPREAD * arms.len() as u64 {
            let index = if least == 0 { value } else { self.ins().iadd_imm_s(value, least.wrapping_neg()) };
            if let Some(default) = default {
                let is_outside = self.compare(IntCC::UnsignedGreaterThan, index, greatest.abs_diff(least));
                self.leave_if(is_outside, default);
            }
            let mut table = vec![default.unwrap_or(last); greatest.abs_diff(least) as usize + 1];
            arms.iter().for_each(|&(number, block)| table[number.abs_diff(least) as usize] = block);
            return self.jump_through(index, &table);
        }
        self.split(value, arms, arms.len() / 2, default);
    }

    fn split(&mut self, value: Value, arms: &[(i64, Block)], at: usize, default: Option<Block>) {
        let (lower, upper) = arms.split_at(at);
        let upper_block = self.block();
        let is_upper = self.compare(IntCC::SignedGreaterThanOrEqual, value, upper[0].0 as u64);
        self.leave_if(is_upper, upper_block);
        self.switch(value, lower, default);
        self.go_on_in(upper_block);
        self.switch(value, upper, default);
    }

    /// Each target has a mask with a bit for each of its numbers. Being outside their range is no branch of its
    /// own, since it would be as hard to foresee as the test itself.
    fn test_bits(&mut self, value: Value, arms: &[(i64, Block)], targets: &[Block], default: Block) {
        let is_low = arms.iter().all(|(number, _)| (0..64).contains(number));
        let least = if is_low { 0 } else { arms[0].0 };
        let index = if is_low { value } else { self.ins().iadd_imm_s(value, least.wrapping_neg()) };
        let is_inside = self.compare(IntCC::UnsignedLessThan, index, u64::BITS.into());
        let is_inside = self.ins().uextend(I64, is_inside);
        let masks = targets.iter().map(|&target| {
            let numbers = arms.iter().filter(|&&(_, block)| block == target);
            (numbers.fold(0, |mask, &(number, _)| mask | 1 << number.abs_diff(least)), target)
        });
        self.try_each(&masks.collect::<Vec<_>>(), Some(default), |this, &mask| {
            let mask = this.word(mask);
            let shifted = this.ins().ushr(mask, index);
            this.ins().band(shifted, is_inside)
        });
    }

    fn jump_through(&mut self, index: Value, table: &[Block]) {
        let func = &mut *self.cursor.func;
        let calls: Vec<_> = table.iter().map(|&block| func.dfg.block_call(block, &[])).collect();
        let table =
            func.create_jump_table(JumpTableData::new(calls[calls.len() - 1], &calls[..calls.len() - 1]));
        let index = self.ins().ireduce(I32, index);
        self.ins().br_table(index, table);
    }
}

/// The blocks that the arms go to, if they are so few that a test for each beats a jump through a table.
fn few_targets(arms: &[(i64, Block)]) -> Option<Vec<Block>> {
    let mut targets = Vec::new();
    for (_, block) in arms {
        if !targets.contains(block) {
            targets.push(*block);
        }
        if targets.len() > BIT_TEST_TARGETS {
            return None;
        }
    }
    Some(targets)
}
