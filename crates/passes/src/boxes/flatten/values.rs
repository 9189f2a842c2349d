//! Writes the code that puts the slots of one value together, or takes them apart.
//!
//! A value or the contents of a constructor is a list of atoms: the word of tags if there is one, and then the slots.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{
    Arm, Atom, Builder, Case, ConId, Exit, Fun, FunId, Op, Pattern, Prim, Program, Rep, Span, Var,
};

use super::forms::{Form, Forms, Variant};
use super::places::{Place, Places};
use crate::edit::{atoms, filler};

/// Writes one function.
pub struct Writer<'a> {
    /// As it was, but for the new types.
    pub program: &'a Program,
    pub places: &'a Places<'a>,
    pub forms: &'a Forms,
    pub id: FunId,
    pub fun: Fun,
    /// What stands for each variable that is spread, or that a pattern bound to a slot.
    pub parts: SecondaryMap<Var, Vec<Atom>>,
    pub span: Span,
}

/// The word of tags, or 0 if there are no bits in it, and the slots.
fn split(tag_bits: u32, parts: &[Atom]) -> (Atom, &[Atom]) {
    if tag_bits > 0 { (parts[0], &parts[1..]) } else { (Atom::Int(0), parts) }
}

fn joined(tag_bits: u32, tags: Atom, mut slots: Vec<Atom>) -> Vec<Atom> {
    if tag_bits > 0 {
        slots.insert(0, tags);
    }
    slots
}

impl<'a> Writer<'a> {
    pub fn place(&self, var: Var) -> Place {
        self.places.classes.numbering.var(self.id, var)
    }

    /// The form of the values in a place, if it is spread.
    pub fn spread_form(&self, place: Place) -> Option<&'a Form> {
        if self.forms.is_spread[place] {
            Some(&self.forms.of_class[&self.places.class_of[place]])
        } else {
            None
        }
    }

    /// An atom that is not spread. The variable of a field may have given way to a slot.
    pub fn boxed(&self, atom: Atom) -> Atom {
        atom.as_var().and_then(|var| self.parts[var].first().copied()).unwrap_or(atom)
    }

    pub fn fresh(&mut self, reps: &[Rep]) -> Vec<Var> {
        reps.iter().map(|&rep| self.fun.temporary(rep, self.span)).collect()
    }

    fn prim(&mut self, code: &mut Builder, prim: Prim, args: Vec<Atom>) -> Atom {
        code.bind(self.fun.temporary(prim.signature().result, self.span), Op::Prim(prim, args))
    }

    /// `low`, with `high` above its first `bits`.
    fn stack_tags(&mut self, code: &mut Builder, low: Atom, bits: u32, high: Atom) -> Atom {
        let raised = match high {
            Atom::Int(high) => Atom::Int(high << bits),
            _ if bits == 0 => high,
            _ => self.prim(code, Prim::IntShiftLeft, vec![high, Atom::Int(bits.into())]),
        };
        match (low, raised) {
            (Atom::Int(low), Atom::Int(raised)) => Atom::Int(low | raised),
            (Atom::Int(0), only) | (only, Atom::Int(0)) => only,
            _ => self.prim(code, Prim::IntOr, vec![low, raised]),
        }
    }

    /// Some bits of a word of tags that has `total` of them.
    pub fn some_tags(
        &mut self,
        code: &mut Builder,
        mut tags: Atom,
        bits: std::ops::Range<u32>,
        total: u32,
    ) -> Atom {
        if bits.is_empty() {
            return Atom::Int(0);
        }
        if bits.start > 0 {
            tags = self.prim(code, Prim::WordShiftRight, vec![tags, Atom::Int(bits.start.into())]);
        }
        if bits.end < total {
            tags = self.prim(code, Prim::IntAnd, vec![tags, Atom::Int((1 << bits.len()) - 1)]);
        }
        tags
    }

    /// What has to be given to `place` in order to give it `atom`.
    pub fn supply(&mut self, code: &mut Builder, atom: Atom, place: Place) -> Vec<Atom> {
        let Some(form) = self.spread_form(place) else {
            return vec![self.renamed(self.places.class_of[place], self.boxed(atom))];
        };
        match atom {
            Atom::Var(var) if self.forms.is_spread[self.place(var)] => self.parts[var].clone(),
            Atom::Var(_) => self.open(code, self.boxed(atom), form),
            Atom::Con(con) => self.build(code, form, con, &[]),
            Atom::BoxedFloat(bits) => vec![Atom::Float(bits)],
            Atom::Global(global) if let Op::Con(con, fields) = &self.program.globals[global].init => {
                self.build(code, form, *con, fields)
            }
            _ => unreachable!("a class of one type has no other constant"),
        }
    }

    /// A constant of `class` under its new name.
    pub fn renamed(&self, class: usize, atom: Atom) -> Atom {
        let Atom::Con(con) = atom else { return atom };
        let variant = self.forms.of_class.get(&class).and_then(|form| form.variant(con));
        variant.map_or(atom, |(variant, _)| Atom::Con(variant.new))
    }

    /// The contents of a variant that has these fields.
    pub fn contents(&mut self, code: &mut Builder, variant: &Variant, fields: &[Atom]) -> Vec<Atom> {
        let (mut tags, mut bits, mut slots) = (Atom::Int(0), 0, Vec::new());
        for (place, &field) in (variant.first_field..).zip(fields) {
            let own_bits = self.spread_form(place).map_or(0, |form| form.tag_bits);
            let parts = self.supply(code, field, place);
            let (own_tags, own_slots) = split(own_bits, &parts);
            tags = self.stack_tags(code, tags, bits, own_tags);
            bits += own_bits;
            slots.extend(own_slots);
        }
        joined(bits, tags, slots)
    }

    /// The spread value of a constructor with these fields.
    pub fn build(&mut self, code: &mut Builder, form: &Form, con: ConId, fields: &[Atom]) -> Vec<Atom> {
        let (variant, tag) = form.variant(con).expect("it is built here");
        let contents = self.contents(code, variant, fields);
        self.embed(code, form, variant, tag, &contents)
    }

    fn embed(
        &mut self,
        code: &mut Builder,
        form: &Form,
        variant: &Variant,
        tag: i64,
        contents: &[Atom],
    ) -> Vec<Atom> {
        let (inner_tags, own_slots) = split(variant.tag_bits, contents);
        let mut slots = Vec::from_iter(form.slots.iter().map(|&rep| filler(rep)));
        for (&position, &slot) in variant.positions.iter().zip(own_slots) {
            slots[position] = slot;
        }
        let tags = self.stack_tags(code, Atom::Int(tag), form.own_bits, inner_tags);
        joined(form.tag_bits, tags, slots)
    }

    /// The contents of a spread value that is known to be this variant.
    pub fn extract(
        &mut self,
        code: &mut Builder,
        form: &Form,
        variant: &Variant,
        value: &[Atom],
    ) -> Vec<Atom> {
        let (tags, slots) = split(form.tag_bits, value);
        let inner_bits = form.own_bits..form.own_bits + variant.tag_bits;
        let inner_tags = self.some_tags(code, tags, inner_bits.clone(), inner_bits.end);
        let mut own_slots = Vec::new();
        for (&position, &rep) in variant.positions.iter().zip(&variant.slots) {
            let is_shared_with_lazy = form.slots[position] != rep && rep == Rep::Value;
            let slot = slots[position];
            own_slots.push(if is_shared_with_lazy {
                self.prim(code, Prim::Evaluated, vec![slot])
            } else {
                slot
            });
        }
        joined(variant.tag_bits, inner_tags, own_slots)
    }

    /// The parts of each field, among the contents of a variant.
    pub fn fields(&mut self, code: &mut Builder, variant: &Variant, contents: &[Atom]) -> Vec<Vec<Atom>> {
        let ((tags, mut slots), mut bits, mut fields) = (split(variant.tag_bits, contents), 0, Vec::new());
        for place in (variant.first_field..).take(self.program.cons[variant.old].fields.len()) {
            let (own_bits, count) =
                self.spread_form(place).map_or((0, 1), |form| (form.tag_bits, form.slots.len()));
            let own_tags = self.some_tags(code, tags, bits..bits + own_bits, variant.tag_bits);
            fields.push(joined(own_bits, own_tags, slots[..count].to_vec()));
            (slots, bits) = (&slots[count..], bits + own_bits);
        }
        fields
    }

    /// Binds `var` to a new object that holds a spread value.
    pub fn close(&mut self, code: &mut Builder, var: Var, form: &Form, value: &[Atom]) {
        let (join, mut entry) = (self.fun.new_join(), Builder::default());
        let scrutinee = self.some_tags(&mut entry, value[0], 0..form.own_bits, form.tag_bits);
        let mut case = Case { scrutinee, arms: Vec::new(), default: None };
        for (variant, tag) in form.variants.iter().zip(0..) {
            let mut arm = Builder::default();
            let object = match self.extract(&mut arm, form, variant, value) {
                contents if contents.is_empty() => Atom::Con(variant.new),
                contents => {
                    arm.bind(self.fun.temporary(Rep::Value, self.span), Op::Con(variant.new, contents))
                }
            };
            let body = arm.finish(Exit::Jump(join, vec![object]));
            case.arms.push(Arm { pattern: Pattern::Int(tag), fields: Vec::new(), body });
        }
        code.merge(entry.finish(Exit::Case(Box::new(case))), join, vec![var]);
    }

    /// Loads an object, and gives it spread.
    fn open(&mut self, code: &mut Builder, object: Atom, form: &Form) -> Vec<Atom> {
        if let [variant] = &form.variants[..] {
            let contents = self.fresh(&variant.reps());
            code.unpack(object, variant.new, contents.clone());
            return atoms(&contents);
        }
        let (join, parts) = (self.fun.new_join(), self.fresh(&form.reps()));
        let mut case = Case { scrutinee: object, arms: Vec::new(), default: None };
        for (variant, tag) in form.variants.iter().zip(0..) {
            let (fields, mut arm) = (self.fresh(&variant.reps()), Builder::default());
            let value = self.embed(&mut arm, form, variant, tag, &atoms(&fields));
            case.arms.push(Arm {
                pattern: Pattern::Con(variant.new),
                fields,
                body: arm.finish(Exit::Jump(join, value)),
            });
        }
        code.merge(Exit::Case(Box::new(case)).into(), join, parts.clone());
        atoms(&parts)
    }
}
