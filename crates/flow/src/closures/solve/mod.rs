//! Solving: frames are opened, and guarded constraints released, as tokens arrive.
//!
//! The solver takes turns with the network of sets. It imposes the constraints on its agenda; the network then
//! moves tokens and reports those that reach a watcher; and each report may put more on the agenda. Nothing is
//! ever taken back, so what is left when both are idle is the least solution.

mod apply;
mod choose;
mod escape;
mod widen;

use hoc_fixpoint::Exhausted;
use hoc_fixpoint::differential::{Event, Token};
use hoc_kernel::{FunId, OriginKind, Program, Rep, Span, Var};

use crate::closures::generate::generate;
use crate::closures::system::*;
use crate::small::numbers::{compute, gives_integer};
use crate::{Numbers, Options, Partition, Range, Site};

/// One run of the analysis.
pub struct Solver<'a> {
    pub program: &'a Program,
    pub options: &'a Options,
    partition: &'a dyn Partition,
    pub system: System,
    pub work: Workspace,
}

/// The least solution under one partition.
pub fn solve(program: &Program, options: &Options, partition: &dyn Partition) -> Result<System, Exhausted> {
    let mut solver =
        Solver { program, options, partition, system: System::new(options), work: Workspace::default() };
    solver.work.frame_of_class.insert(Vec::new(), Frame::ROOT);
    solver.system.thrown = solver.unknown(Rep::Lazy);
    let main = solver.activation(program.main, Frame::ROOT);
    solver.work.agenda.push(Constraint::Enter(None, main));
    solver.run()?;
    Ok(solver.system)
}

impl Solver<'_> {
    fn run(&mut self) -> Result<(), Exhausted> {
        loop {
            if self.system.total_steps() > self.options.budget
                || self.system.network.moves() > self.options.moves
            {
                return Err(Exhausted);
            }
            if let Some(constraint) = self.work.agenda.pop() {
                self.impose(constraint);
                continue;
            }
            self.widen();
            match self.system.network.next_event()? {
                Some(Event::Arrived(watcher, token)) => self.arrived(watcher, token),
                Some(Event::Saturated(watcher)) => self.saturated(watcher),
                Some(Event::Escaped(token)) => self.escaped(token),
                None => return Ok(()),
            }
        }
    }

    fn impose(&mut self, constraint: Constraint) {
        match constraint {
            Constraint::Flow(from, to) => self.system.flow(from, to),
            Constraint::Open(guard) => self.open(guard),
            Constraint::Enter(caller, callee) => {
                if let Some(instruction) = caller {
                    self.system.calls.push((instruction, callee));
                }
                if !self.system.activations[callee].is_reached {
                    self.system.activations[callee].is_reached = true;
                    let entry = generate(self, callee);
                    self.open(entry);
                }
            }
            Constraint::Watch(Source::Node(node), watcher) => self.system.network.watch(node, watcher),
            Constraint::Watch(Source::Token(token), watcher) => self.arrived(watcher, token),
            Constraint::Watch(Source::Empty, _) => {}
        }
    }

    fn open(&mut self, guard: Guard) {
        if let Some(held_back) = self.work.guards[guard].take() {
            // The agenda is a stack.
            self.work.agenda.extend(held_back.into_iter().rev());
        }
    }

    /// A new unknown, or what stands for all values of a representation that is not followed.
    pub fn unknown(&mut self, rep: Rep) -> Slot {
        match rep {
            Rep::Token => Slot::default(),
            Rep::Float => self.constant(Shape::Float, Span::NONE).into(),
            Rep::Int if self.options.numbers == Numbers::One => {
                self.constant(Shape::Int(Range::ALL), Span::NONE).into()
            }
            Rep::Int | Rep::Value => Source::Node(self.system.network.node()).into(),
            Rep::Lazy => Slot { thunks: Some(self.system.thunks.junction()), ..self.unknown(Rep::Value) },
        }
    }

    /// The one token of a shape without fields.
    pub fn constant(&mut self, shape: Shape, built_at: Span) -> Source {
        let new = || self.system.token(shape, Box::default(), built_at);
        Source::Token(*self.work.constants.entry((shape, built_at)).or_insert_with(new))
    }

    /// A token whose fields are unknowns.
    pub fn blank(&mut self, shape: Shape, built_at: Span) -> Token {
        let fields = shape.field_reps(self.program).into_iter().map(|rep| self.unknown(rep)).collect();
        self.system.token(shape, fields, built_at)
    }

    /// A function in a frame. It has unknowns at once, but constraints only when it is entered.
    pub fn activation(&mut self, fun: FunId, frame: Frame) -> ActivationId {
        if let Some(&known) = self.work.activation_in.get(&(fun, frame)) {
            return known;
        }
        let code = &self.program.funs[fun];
        let params = code.param_reps().map(|rep| self.unknown(rep)).collect();
        let results = code.results.iter().map(|&rep| self.unknown(rep)).collect();
        let new = Activation { fun, frame, is_reached: false, params, results, vars: Default::default() };
        let id = self.system.activations.push(new);
        self.system.activations_of[fun].push(id);
        self.work.activation_in.insert((fun, frame), id);
        id
    }

    /// The activation that the instruction with a label enters. Delayed code stays in its creator's frame.
    pub fn callee(&mut self, (activation, label): (ActivationId, Var), callee: FunId) -> ActivationId {
        let Activation { fun: caller, mut frame, .. } = self.system.activations[activation];
        if self.program.funs[callee].origin.kind != OriginKind::Delayed {
            let mut class = self.system.frames[frame].clone();
            self.partition.advance(&mut class, Site { caller, label, callee });
            self.system.steps += class.len() as u64;
            let new = |class: &Vec<Site>| self.system.frames.push(class.clone());
            frame = *self.work.frame_of_class.entry(class).or_insert_with_key(new);
        }
        // Any frame is sound for a call, as long as its arguments flow there.
        let has_its_share = self.system.activations_of[callee].len() >= self.options.frames_per_function;
        if has_its_share && !self.work.activation_in.contains_key(&(callee, frame)) {
            frame = Frame::ROOT;
        }
        self.activation(callee, frame)
    }

    /// Does for one token what a watcher is there for.
    fn arrived(&mut self, watcher: Watcher, token: Token) {
        match (watcher, self.system.value(token).shape) {
            (Watcher::Apply(index), Shape::Closure(closure)) => self.apply(index, token, closure),
            (Watcher::Match(index), shape) => self.choose(index, token, shape),
            (Watcher::Read(result), Shape::Mutable) => {
                self.system.flow(self.system.value(token).fields[0], result)
            }
            (Watcher::Write(stored), Shape::Mutable) => {
                self.system.flow(stored, self.system.value(token).fields[0])
            }
            (Watcher::Compute(index, side), Shape::Int(range) | Shape::Integer(range)) => {
                self.compute(index, side, range)
            }
            // Polymorphic code has merged values of several types, and this one is never used here.
            _ => {}
        }
    }

    /// Combines what arrived at one operand with all that the other holds.
    fn compute(&mut self, index: u32, side: u8, arrived: Range) {
        let Computation { prim, operands, result } = self.work.computations[index as usize];
        let (this, other) = (operands[side as usize], operands[1 - side as usize]);
        let number = |&token: &Token| match self.system.value(token).shape {
            Shape::Int(range) | Shape::Integer(range) => Some(range),
            _ => None,
        };
        let others: Vec<Range> = match self.system.values_in(&other.0) {
            Some(tokens) => tokens.iter().filter_map(number).collect(),
            None => vec![Range::ALL],
        };
        for range in others {
            let mut pair = [arrived.meet(this.1), range.meet(other.1)];
            pair.rotate_left(side as usize);
            if pair.iter().any(|range| range.is_empty()) {
                continue;
            }
            // With no primitive, this is the first operand within its bounds.
            let outcome = prim.map_or(pair[0], |prim| compute(prim, pair[0], pair[1]));
            let shape = if prim.is_some_and(gives_integer) { Shape::Integer } else { Shape::Int };
            for range in self.options.numbers.cover(outcome) {
                let token = self.constant(shape(range), Span::NONE);
                self.system.flow(token.into(), Source::Node(result).into());
            }
        }
    }
}
