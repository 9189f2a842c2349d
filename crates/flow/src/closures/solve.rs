//! Solving: frames are opened, and guarded constraints released, as tokens arrive.

use hoc_fixpoint::Exhausted;
use hoc_fixpoint::differential::{Event, Token};
use hoc_kernel::{FunId, OriginKind, Pattern, Program, Rep, Span};

use crate::closures::generate::generate;
use crate::closures::system::*;
use crate::small::numbers::{compute, gives_integer};
use crate::{Numbers, Options, Partition, Range, Site};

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
    solver.work.thrown = solver.unknown(Rep::Lazy);
    let main = solver.activation(program.main, Frame::ROOT);
    solver.work.agenda.push(Constraint::Enter(None, main));
    solver.run()?;
    Ok(solver.system)
}

impl Solver<'_> {
    fn run(&mut self) -> Result<(), Exhausted> {
        loop {
            if self.system.total_steps() > self.options.budget {
                return Err(Exhausted);
            }
            if let Some(constraint) = self.work.agenda.pop() {
                self.impose(constraint);
                continue;
            }
            match self.system.network.next_event()? {
                Some(Event::Arrived(watcher, token)) => self.arrived(watcher, token),
                Some(Event::Saturated(watcher)) => self.saturated(watcher),
                Some(Event::Escaped(token)) => self.escaped(token),
                None => break,
            }
        }
        // Nothing depends on where thunks go, so they travel once, at the end.
        while self.system.thunks.next_event()?.is_some() {}
        Ok(())
    }

    fn impose(&mut self, constraint: Constraint) {
        match constraint {
            Constraint::Flow(from, to) => self.system.flow(from, to),
            Constraint::Open(guard) => self.open(guard),
            Constraint::Enter(caller, callee) => {
                self.system.calls.extend(caller.map(|place| (place, callee)));
                if !std::mem::replace(&mut self.system.activations[callee].is_reached, true) {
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
        self.work.agenda.extend(self.work.guards[guard].take().into_iter().flatten().rev());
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
            Rep::Lazy => Slot { thunks: Source::Node(self.system.thunks.node()), ..self.unknown(Rep::Value) },
        }
    }

    pub fn constant(&mut self, shape: Shape, built_at: Span) -> Source {
        let new = || self.system.token(shape, Box::default(), built_at);
        Source::Token(*self.work.constants.entry((shape, built_at)).or_insert_with(new))
    }

    /// A token whose fields are unknowns.
    pub fn blank(&mut self, shape: Shape, built_at: Span) -> Token {
        let fields = shape.field_reps(self.program).into_iter().map(|rep| self.unknown(rep)).collect();
        self.system.token(shape, fields, built_at)
    }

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

    /// The activation that the instruction at `place` enters. Delayed code stays in its creator's frame.
    pub fn callee(&mut self, place: Place, callee: FunId) -> ActivationId {
        let Activation { fun: caller, mut frame, .. } = self.system.activations[place.activation];
        if self.program.funs[callee].origin.kind != OriginKind::Delayed {
            let mut class = self.system.frames[frame].clone();
            self.partition.advance(&mut class, Site { caller, label: place.label, callee });
            self.system.steps += class.len() as u64;
            let new = |class: &Vec<Site>| self.system.frames.push(class.clone());
            frame = *self.work.frame_of_class.entry(class).or_insert_with_key(new);
        }
        let has_its_share = self.system.activations_of[callee].len() >= self.options.frames_per_function;
        if has_its_share && !self.work.activation_in.contains_key(&(callee, frame)) {
            frame = Frame::ROOT;
        }
        self.activation(callee, frame)
    }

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

    fn saturated(&mut self, watcher: Watcher) {
        match watcher {
            Watcher::Apply(index) => {
                let Application { place, args, result } = &self.work.applications[index as usize];
                args.iter().for_each(|&arg| self.system.flow(arg, self.system.anything));
                self.system.flow(self.system.anything, *result);
                self.system.unknown_calls.push(*place);
            }
            Watcher::Match(index) => self.choose_all(index),
            Watcher::Read(_) | Watcher::Write(_) => {
                let summary = self.summary(Shape::Mutable);
                self.arrived(watcher, summary);
            }
            Watcher::Compute(index, side) => self.compute(index, side, Range::ALL),
        }
    }

    fn summary(&mut self, shape: Shape) -> Token {
        self.work.summaries.get(&shape).copied().unwrap_or_else(|| {
            let token = self.blank(shape, Span::NONE);
            self.work.summaries.insert(shape, token);
            token
        })
    }

    /// The fields of an escaped value do not escape with it. They are pooled with those of its kind,
    /// so a record of functions loses only the knowledge of which record it is.
    fn escaped(&mut self, token: Token) {
        let Value { shape, fields, .. } = self.system.value(token);
        let (shape, fields) = (*shape, fields.clone());
        let summary = self.summary(shape);
        let pooled = self.system.value(summary).fields.clone();
        fields.iter().zip(&pooled).for_each(|(&field, &pool)| self.system.flow(field, pool));
        match shape {
            Shape::Mutable => self.system.flow(pooled[0], fields[0]),
            Shape::Closure(Closure { fun, .. }) => {
                self.system.escapes[fun] = true;
                let (callee, anything) = (self.activation(fun, Frame::ROOT), self.system.anything);
                self.call(None, callee, fields.into_iter().chain(std::iter::repeat(anything)), anything);
            }
            _ => {}
        }
    }

    fn call(
        &mut self,
        caller: Option<Place>,
        callee: ActivationId,
        args: impl Iterator<Item = Slot>,
        result: Slot,
    ) {
        let Activation { params, results, .. } = &self.system.activations[callee];
        let agenda = &mut self.work.agenda;
        agenda.extend(params.iter().zip(args).map(|(&param, arg)| Constraint::Flow(arg, param)));
        agenda.extend([Constraint::Flow(results[0], result), Constraint::Enter(caller, callee)]);
    }

    fn apply(&mut self, index: u32, token: Token, Closure { fun, held, .. }: Closure) {
        let Application { place, ref args, result } = self.work.applications[index as usize];
        let all: Vec<Slot> = self.system.value(token).fields.iter().chain(args).copied().collect();
        self.system.is_applied[fun] = true;
        let arity = self.program.funs[fun].params.len();
        if all.len() < arity {
            let partial = self.partial(index, Closure { fun, held: all.len(), is_partial: true });
            for (position, arg) in all.into_iter().enumerate() {
                self.system.flow(arg, self.system.value(partial).fields[position]);
            }
            return self.system.flow(Source::Token(partial).into(), result);
        }
        let result = if all.len() == arity { result } else { self.remainder(index, arity - held) };
        let callee = self.callee(place, fun);
        self.call(Some(place), callee, all.into_iter(), result);
    }

    fn partial(&mut self, index: u32, closure: Closure) -> Token {
        self.work.partials.get(&(index, closure)).copied().unwrap_or_else(|| {
            let token = self.blank(Shape::Closure(closure), Span::NONE);
            self.work.partials.insert((index, closure), token);
            token
        })
    }

    fn remainder(&mut self, index: u32, used: usize) -> Slot {
        self.work.remainders.get(&(index, used)).copied().unwrap_or_else(|| {
            let Application { place, ref args, result } = self.work.applications[index as usize];
            let rest = Application { place, args: args[used..].into(), result };
            let (function, watcher) = (self.unknown(Rep::Value), self.application(rest));
            self.work.agenda.push(Constraint::Watch(function.values, watcher));
            self.work.remainders.insert((index, used), function);
            function
        })
    }

    pub fn application(&mut self, application: Application) -> Watcher {
        self.work.applications.push(application);
        Watcher::Apply(self.work.applications.len() as u32 - 1)
    }

    /// Sends a token down each branch that a value of its shape may take.
    fn choose(&mut self, index: u32, token: Token, shape: Shape) {
        let Match { arms, default } = &self.work.matches[index as usize];
        let (mut is_matched, mut is_well_typed) = (false, arms.is_empty());
        for arm in arms {
            let (may_match, must_match) = match (arm.pattern, shape) {
                (Some(Pattern::Con(wanted)), Shape::Con(con))
                    if self.program.cons[wanted].data == self.program.cons[con].data =>
                {
                    (wanted == con, wanted == con)
                }
                (Some(Pattern::Closure(fun)), Shape::Closure(closure)) => {
                    let is_same = closure == Closure { fun, held: arm.fields.len(), is_partial: false };
                    (is_same, is_same)
                }
                (Some(Pattern::Closure(_)), _) => (false, false),
                (Some(Pattern::Int(number)), Shape::Int(range)) => {
                    (range.contains(number), range.constant() == Some(number))
                }
                _ => continue,
            };
            is_well_typed = true;
            is_matched |= must_match;
            if may_match {
                take(&mut self.system, &mut self.work.agenda, self.options, arm, token);
            }
        }
        if let Some(default) = default.as_ref().filter(|_| is_well_typed && !is_matched) {
            take(&mut self.system, &mut self.work.agenda, self.options, default, token);
        }
    }

    fn choose_all(&mut self, index: u32) {
        let Match { arms, default } = &self.work.matches[index as usize];
        let shapes: Vec<Shape> = match arms.first().and_then(|arm| arm.pattern) {
            Some(Pattern::Con(con)) => {
                self.program.siblings(con).iter().map(|&con| Shape::Con(con)).collect()
            }
            Some(Pattern::Int(_)) => {
                self.options.numbers.cover(Range::ALL).into_iter().map(Shape::Int).collect()
            }
            _ => {
                if let Some(default) = default {
                    self.system.flow(self.system.anything, default.narrowed.into());
                    self.work.agenda.push(Constraint::Open(default.guard));
                }
                let shape = |arm: &Branch| match arm.pattern {
                    Some(Pattern::Closure(fun)) => {
                        Some(Shape::Closure(Closure { fun, held: arm.fields.len(), is_partial: false }))
                    }
                    _ => None,
                };
                arms.iter().filter_map(shape).collect()
            }
        };
        for shape in shapes {
            let summary = self.summary(shape);
            self.choose(index, summary, shape);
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
            let outcome = prim.map_or(pair[0], |prim| compute(prim, pair[0], pair[1]));
            let shape = if prim.is_some_and(gives_integer) { Shape::Integer } else { Shape::Int };
            for range in self.options.numbers.cover(outcome) {
                let token = self.constant(shape(range), Span::NONE);
                self.system.flow(token.into(), Source::Node(result).into());
            }
        }
    }
}

fn take(system: &mut System, agenda: &mut Vec<Constraint>, options: &Options, branch: &Branch, token: Token) {
    for (position, &field) in branch.fields.iter().enumerate() {
        system.flow(system.value(token).fields[position], field);
    }
    system.flow(Source::Token(token).into(), branch.narrowed.into());
    agenda.push(Constraint::Open(branch.guard));
    if options.traces_origins {
        system.reasons.entry(branch.guard).or_default().push(Reason::Arrived(token));
    }
}
