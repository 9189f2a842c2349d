//! The higher-order solver against Kleene iteration on whole function spaces, for random typed programs
//! on two points.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::answers;
use crate::language::{Functions, Term};

/// The arguments that lead to a base value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Type<'a>(&'a [Type<'a>]);

const BASE: Type = Type(&[]);
const UNARY: Type = Type(&[BASE]);
const SECOND_ORDER: [Type; 4] = [BASE, BASE, UNARY, Type(&[BASE, BASE])];
const THIRD_ORDER: [Type; 4] = [BASE, UNARY, Type(&[UNARY]), Type(&[UNARY, BASE])];

/// A function's results for all arguments, the last varying fastest.
type Table = Vec<bool>;
/// Every monotone value of each type.
type Spaces<'a> = BTreeMap<Type<'a>, Vec<Table>>;

fn tuples(params: &[Type], spaces: &Spaces) -> Vec<Vec<Table>> {
    params.iter().fold(vec![Vec::new()], |tuples, param| {
        let longer = |tuple: Vec<Table>| {
            spaces[param].iter().map(move |value| [&tuple[..], std::slice::from_ref(value)].concat())
        };
        tuples.into_iter().flat_map(longer).collect()
    })
}

fn spaces(types: &[Type<'static>]) -> Spaces<'static> {
    let mut spaces = Spaces::new();
    for &ty in types {
        let points: Vec<Table> = tuples(ty.0, &spaces).iter().map(|tuple| tuple.concat()).collect();
        let is_below = |a: usize, b: usize| points[a].iter().zip(&points[b]).all(|(a, b)| a <= b);
        let is_monotone = |table: &Table| {
            (0..table.len()).all(|a| (0..table.len()).all(|b| !is_below(a, b) || table[a] <= table[b]))
        };
        let all =
            (0..1 << points.len()).map(|bits| (0..points.len()).map(|at| bits >> at & 1 == 1).collect());
        let monotone = all.filter(is_monotone).collect();
        spaces.insert(ty, monotone);
    }
    spaces
}

fn random_term(random: &mut Rng, scope: &[(String, Type)], wanted: Type, depth: u32) -> String {
    let kind = random.u8(..8);
    if depth > 0 && kind < 3 {
        let operator = if wanted == BASE && kind > 0 { "&" } else { "|" };
        return format!(
            "({})",
            [(); 2].map(|()| random_term(random, scope, wanted, depth - 1)).join(operator)
        );
    }
    let heads = Vec::from_iter(
        scope.iter().filter(|(_, ty)| if depth == 0 { *ty == wanted } else { ty.0.ends_with(wanted.0) }),
    );
    let (name, ty) = random.choice(heads).expect("a function of each type is defined");
    let args = ty.0[..ty.0.len() - wanted.0.len()]
        .iter()
        .map(|&param| format!(" {}", random_term(random, scope, param, depth - 1)));
    format!("({name}{})", args.collect::<String>())
}

struct BruteForce<'a> {
    spaces: &'a Spaces<'a>,
    functions: BTreeMap<&'a str, (Type<'a>, Table)>,
}

impl<'a> BruteForce<'a> {
    fn value(&self, term: &Term, args: &[(Type<'a>, Table)]) -> (Type<'a>, Table) {
        let pointwise = |terms: &[Term], combine: fn(bool, bool) -> bool| {
            let [(ty, left), (_, right)] = [0, 1].map(|side| self.value(&terms[side], args));
            (ty, left.into_iter().zip(right).map(|(a, b)| combine(a, b)).collect())
        };
        match term {
            Term::Level(height) => (BASE, vec![*height == 1]),
            Term::Parameter(position) => args[*position].clone(),
            Term::Function(name) => self.functions[name].clone(),
            Term::Meet(terms) => pointwise(terms, |a, b| a & b),
            Term::Join(terms) => pointwise(terms, |a, b| a | b),
            Term::Apply(function, operands) => {
                operands.iter().fold(self.value(function, args), |(ty, table), operand| {
                    let (space, operand) = (&self.spaces[&ty.0[0]], self.value(operand, args).1);
                    let index = space.iter().position(|value| *value == operand).expect("a monotone value");
                    (Type(&ty.0[1..]), table.chunks(table.len() / space.len()).nth(index).unwrap().to_vec())
                })
            }
        }
    }
}

fn agrees_with_brute_force(types: &[Type<'static>], programs: u64) {
    let (spaces, mut ones, mut total) = (spaces(types), 0, 0);
    for seed in 0..programs {
        let random = &mut Rng::with_seed(seed);
        let extra =
            [(); 3].map(|()| Vec::from_iter((0..random.usize(1..4)).map(|_| *random.choice(types).unwrap())));
        let signatures = types[1..].iter().copied().chain(extra.iter().map(|params| Type(params)));
        let named = Vec::from_iter(signatures.enumerate().map(|(index, ty)| (format!("f{index}"), ty)));
        let globals = [&named[..], &[("0".into(), BASE), ("1".into(), BASE), ("1".into(), BASE)]].concat();
        let mut source = String::new();
        for (name, ty) in &named {
            // A definition may leave out its last parameter, and give a function.
            let written = ty.0.len() - usize::from(ty.0.last() == Some(&BASE) && random.u8(..4) == 0);
            let params = Vec::from_iter(
                ty.0[..written].iter().enumerate().map(|(index, &ty)| (format!("x{index}"), ty)),
            );
            let body = random_term(
                random,
                &[&globals[..], &params, &params, &params].concat(),
                Type(&ty.0[written..]),
                3,
            );
            source += &format!(
                "{name} {} = {body}\n",
                Vec::from_iter(params.iter().map(|param| &*param.0)).join(" ")
            );
        }
        (0..6).for_each(|_| source += &format!("? {}\n", random_term(random, &globals, BASE, 2)));

        let program = Functions::parse(&source).unwrap();
        let bottom = |ty: Type| vec![false; tuples(ty.0, &spaces).len()];
        let mut oracle = BruteForce {
            spaces: &spaces,
            functions: named.iter().map(|it| (&*it.0, (it.1, bottom(it.1)))).collect(),
        };
        loop {
            let next = BTreeMap::from_iter(named.iter().map(|(name, ty)| {
                let (written, body) = &program.definitions[&**name];
                let at = |tuple: Vec<Table>| {
                    oracle.value(body, &Vec::from_iter(ty.0.iter().copied().zip(tuple))).1
                };
                (&**name, (*ty, tuples(&ty.0[..*written], &spaces).into_iter().flat_map(at).collect()))
            }));
            if std::mem::replace(&mut oracle.functions, next) == oracle.functions {
                break;
            }
        }
        let digit = |(_, query): &(_, Term)| if oracle.value(query, &[]).1[0] { '1' } else { '0' };
        let expected: String = program.queries.iter().map(digit).collect();
        assert_eq!(answers(&source), expected, "seed {seed}:\n{source}");
        (ones, total) = (ones + expected.matches('1').count(), total + expected.len());
    }
    assert!(ones > total / 4 && ones < total * 3 / 4, "the programs are too uniform: {ones} ones in {total}");
}

#[test]
fn second_order_programs() {
    agrees_with_brute_force(&SECOND_ORDER, 150);
}

#[test]
fn third_order_programs() {
    agrees_with_brute_force(&THIRD_ORDER, 60);
}
