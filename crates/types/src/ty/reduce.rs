//! The reduction of type families, by their equations and by arithmetic.
//!
//! It is lazy: an argument is reduced when an equation looks at it. Each result is remembered under the
//! very node that was reduced, so an argument that is used twice is still reduced once.

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use hoc_resolve::hir::{self, IBig, TypeConId, TypeDefinition, TypeLiteral, TypeVarId};
use hoc_resolve::known::{Known, KnownCon, KnownType};
use hoc_source::Span;
use rustc_hash::FxHashMap;

use super::{Fit, Matcher, Substitution, Ty, Types};

/// How many reductions may wait for each other.
pub(crate) const MAX_REDUCTION_DEPTH: usize = 2_000;
/// How many one reduction may lead to in all.
const MAX_REDUCTION_STEPS: usize = 1_000_000;
/// The most bits that a power may have.
const MAX_POWER_BITS: usize = 1 << 20;

/// One equation of a family.
pub(crate) struct Rule {
    pub vars: Vec<TypeVarId>,
    pub args: Vec<Ty>,
    pub result: Ty,
    pub span: Span,
    /// In a closed family: the earlier equations that overlap it and disagree, which must be ruled out.
    pub rivals: Vec<usize>,
}

#[derive(Clone, Default)]
struct Family {
    rules: Vec<Rc<Rule>>,
    injective: Rc<[usize]>,
    builtin: Option<KnownType>,
}

pub(super) struct Reducer {
    families: SecondaryMap<TypeConId, Family>,
    /// What each node has been reduced to, and when. One that did not reduce may once more is known.
    results: FxHashMap<Ty, (Ty, u64)>,
    depth: usize,
    steps: usize,
    /// The outermost application, if its reduction has passed a limit. Nothing reduces until it is taken.
    runaway: Option<Ty>,
    /// The assumed applications that are being compared with another.
    pub asked: Vec<Ty>,
    truths: [Ty; 2],
    orderings: [Ty; 3],
    literal_kinds: [Ty; 2],
}

impl Reducer {
    pub fn new(program: &hir::Program, known: &Known) -> Reducer {
        let mut families = SecondaryMap::new();
        for (id, declared) in &program.type_cons {
            if let TypeDefinition::Family(family) = &declared.definition {
                families[id] = Family {
                    rules: Vec::new(),
                    injective: family.injective[..].into(),
                    builtin: known.as_type(id),
                };
            }
        }
        let promoted = |con| Ty(program.cons[known.con(con)].promoted.as_u32());
        Reducer {
            families,
            results: FxHashMap::default(),
            depth: 0,
            steps: 0,
            runaway: None,
            asked: Vec::new(),
            truths: [KnownCon::False, KnownCon::True].map(promoted),
            orderings: [KnownCon::Less, KnownCon::Equal, KnownCon::Greater].map(promoted),
            literal_kinds: [KnownType::Nat, KnownType::Symbol].map(|kind| Ty(known.type_con(kind).as_u32())),
        }
    }

    pub fn kind_of_literal(&self, literal: &TypeLiteral) -> Ty {
        self.literal_kinds[usize::from(matches!(literal, TypeLiteral::Text(_)))]
    }
}

impl Types {
    pub fn add_rule(&mut self, family: TypeConId, rule: Rule) {
        self.reducer.families[family].rules.push(Rc::new(rule));
        self.progress += 1;
    }

    pub fn rules(&self, family: TypeConId) -> Vec<Rc<Rule>> {
        self.reducer.families[family].rules.clone()
    }

    pub fn injective_positions(&self, family: TypeConId) -> Rc<[usize]> {
        self.reducer.families[family].injective.clone()
    }

    pub fn take_runaway(&mut self) -> Option<Ty> {
        let runaway = self.reducer.runaway.take()?;
        self.forget_reductions();
        Some(runaway)
    }

    pub(super) fn forget_reductions(&mut self) {
        if !self.reducer.results.is_empty() {
            self.reducer.results = FxHashMap::default();
        }
    }

    /// Reduces the node `ty`, which marks `application`, until its head is no family that can be.
    pub(super) fn reduce(&mut self, ty: Ty, application: Ty) -> Ty {
        match self.reducer.results.get(&ty) {
            Some(&(result, _)) if result != ty => return self.head_normal(result),
            Some(&(_, when)) if when == self.progress => return ty,
            _ if self.reducer.runaway.is_some() => return ty,
            _ => {}
        }
        let reducer = &mut self.reducer;
        reducer.steps = if reducer.depth == 0 { 0 } else { reducer.steps + 1 };
        if reducer.depth >= MAX_REDUCTION_DEPTH || reducer.steps >= MAX_REDUCTION_STEPS {
            reducer.runaway = Some(ty);
            return ty;
        }
        reducer.depth += 1;
        let next = self.step(application).or_else(|| self.assumed_for_family(application));
        let result = next.map_or(ty, |next| self.head_normal(next));
        self.reducer.depth -= 1;
        if self.reducer.runaway.is_some() {
            self.reducer.runaway = Some(ty);
            return ty;
        } else if next.is_some() || self.reducer.asked.is_empty() {
            self.reducer.results.insert(ty, (result, self.progress));
        }
        result
    }

    fn step(&mut self, application: Ty) -> Option<Ty> {
        let (family, args) = self.family_parts(application);
        if let Some(builtin) = self.reducer.families[family].builtin {
            return self.compute(builtin, &args);
        }
        for position in 0..self.reducer.families[family].rules.len() {
            let rule = self.reducer.families[family].rules[position].clone();
            let mut matcher = Matcher::new(&rule.vars);
            if matcher.all(self, &rule.args, &args) != Fit::Yes {
                continue;
            }
            let is_ruled_out = |&rival: &usize| {
                let rival = self.reducer.families[family].rules[rival].clone();
                Matcher::wary(&rival.vars).all(self, &rival.args, &args) == Fit::No
            };
            if rule.rivals.iter().all(is_ruled_out) {
                let types = matcher.finish(self, u32::MAX);
                return Some(self.substitute(rule.result, &Substitution::new(&rule.vars, &types)));
            }
        }
        None
    }

    fn compute(&mut self, family: KnownType, args: &[Ty]) -> Option<Ty> {
        use KnownType::*;
        use TypeLiteral::{Number, Text};
        let (&first, &second) = (args.first()?, args.last()?);
        let (left, right) = (self.as_literal(first), self.as_literal(second));
        let is = |literal: &Option<TypeLiteral>, number: u8| *literal == Some(Number(number.into()));
        let is_empty = |literal: &Option<TypeLiteral>| *literal == Some(TypeLiteral::text(""));
        let Reducer { truths, orderings, .. } = self.reducer;
        let ordering = |ordering: std::cmp::Ordering| Some(orderings[(ordering as i8 + 1) as usize]);
        let number = match (family, &left, &right) {
            (Add, Some(Number(x)), Some(Number(y))) => x + y,
            (Subtract, Some(Number(x)), Some(Number(y))) if x >= y => x - y,
            (Multiply, Some(Number(x)), Some(Number(y))) => x * y,
            (Power, Some(Number(x)), Some(Number(y))) => {
                let exponent = usize::try_from(y).ok()?;
                (bits(x).saturating_mul(exponent) <= MAX_POWER_BITS).then(|| x.pow(exponent))?
            }
            (Divide, Some(Number(x)), Some(Number(y))) if !is(&right, 0) => x / y,
            (Remainder, Some(Number(x)), Some(Number(y))) if !is(&right, 0) => x % y,
            (Logarithm, Some(Number(x)), _) if !is(&left, 0) => IBig::from(bits(x) - 1),
            (AtMost, Some(Number(x)), Some(Number(y))) => return Some(truths[usize::from(x <= y)]),
            (CompareNumbers, Some(Number(x)), Some(Number(y))) => return ordering(x.cmp(y)),
            (CompareTexts, Some(Text(x)), Some(Text(y))) => return ordering(x.cmp(y)),
            (AppendTexts, Some(Text(x)), Some(Text(y))) => {
                return Some(self.literal(Text([&x[..], y].concat().into())));
            }

            (Add, ..) if is(&left, 0) => return Some(second),
            (Add | Subtract, ..) if is(&right, 0) => return Some(first),
            (Multiply, ..) if is(&left, 1) || is(&right, 0) => return Some(second),
            (Multiply | Power | Divide, ..) if is(&right, 1) => return Some(first),
            (Multiply, ..) if is(&left, 0) => IBig::ZERO,
            (Power, ..) if is(&left, 1) || is(&right, 0) => IBig::ONE,
            (Remainder, ..) if is(&right, 1) => IBig::ZERO,
            (AppendTexts, ..) if is_empty(&left) => return Some(second),
            (AppendTexts, ..) if is_empty(&right) => return Some(first),
            (AtMost, ..) if is(&left, 0) || self.compare(&[first], &[second]) == Fit::Yes => {
                return Some(truths[1]);
            }
            (CompareNumbers | CompareTexts, ..) if self.compare(&[first], &[second]) == Fit::Yes => {
                return Some(orderings[1]);
            }
            _ => return None,
        };
        Some(self.literal(Number(number)))
    }

    /// Equations between arguments that must hold if `stuck`, a family that does not reduce, equals `other`.
    pub fn consequences(&mut self, stuck: Ty, other: Ty, level: u32) -> Vec<(Ty, Ty)> {
        let Some((family, args)) = self.as_family(stuck) else { return Vec::new() };
        let Family { rules, injective, builtin } = self.reducer.families[family].clone();
        let same_family = self.as_family(other).filter(|it| it.0 == family).map(|it| it.1);
        if builtin == Some(KnownType::Add) {
            return self.addends(&args, other, same_family.as_deref()).into_iter().collect();
        } else if let Some(others) = same_family {
            return injective.iter().map(|&at| (args[at], others[at])).collect();
        }
        for rule in rules.iter().filter(|_| !injective.is_empty()) {
            // A family in the result could be anything.
            let mut holes = Vec::new();
            let result = self.name_families(rule.result, &mut holes);
            let mut vars = rule.vars.clone();
            vars.extend(self.rigids_in(&holes.iter().map(|hole| hole.1).collect::<Vec<_>>()));
            let mut matcher = Matcher::new(&vars);
            if matcher.all(self, &[result], &[other]) == Fit::Yes {
                let with = Substitution::new(&vars, &matcher.finish(self, level));
                let pairs: Vec<(Ty, Ty)> =
                    injective.iter().map(|&at| (args[at], self.substitute(rule.args[at], &with))).collect();
                // If the arguments have the shape already, new metas would only look like progress.
                let patterns: Vec<Ty> = injective.iter().map(|&at| rule.args[at]).collect();
                let targets: Vec<Ty> = pairs.iter().map(|pair| pair.0).collect();
                let is_news =
                    holes.is_empty() || Matcher::new(&vars).all(self, &patterns, &targets) != Fit::Yes;
                return if is_news { pairs } else { Vec::new() };
            }
        }
        Vec::new()
    }

    /// `x + 2 ~ 5` gives `x ~ 3`, and `x + a ~ y + a` gives `x ~ y`.
    fn addends(&mut self, args: &[Ty], sum: Ty, others: Option<&[Ty]>) -> Option<(Ty, Ty)> {
        for (known, unknown) in [(0, 1), (1, 0)] {
            if let Some(others) = others.filter(|it| self.compare(&[args[known]], &[it[known]]) == Fit::Yes) {
                return Some((args[unknown], others[unknown]));
            } else if let (Some(TypeLiteral::Number(part)), Some(TypeLiteral::Number(sum))) =
                (self.as_literal(args[known]), self.as_literal(sum))
                && part <= sum
            {
                return Some((args[unknown], self.literal(TypeLiteral::Number(sum - part))));
            }
        }
        None
    }
}

fn bits(number: &IBig) -> usize {
    format!("{number:b}").len()
}
