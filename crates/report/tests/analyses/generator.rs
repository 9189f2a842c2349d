//! Seeded random programs that are well typed. Recursion is on the tail of a list, so a call fails to
//! end only where it meets `bottom ()`.

use std::fmt;
use std::rc::Rc;

use fastrand::Rng;

const FUNCTIONS: usize = 14;
const PRELUDE: &str = "import Data.IORef\nbottom :: () -> a\nbottom u = bottom u\n";

#[derive(Clone, PartialEq)]
pub enum Type {
    Int,
    Action,
    List(Rc<Type>),
    Pair(Rc<Type>, Rc<Type>),
    Arrow(Rc<Type>, Rc<Type>),
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Int => write!(f, "Int"),
            Type::Action => write!(f, "(IO Int)"),
            Type::List(element) => write!(f, "[{element}]"),
            Type::Pair(first, second) => write!(f, "({first}, {second})"),
            Type::Arrow(from, to) => write!(f, "({from} -> {to})"),
        }
    }
}

fn arrow(from: &Type, to: &Type) -> Type {
    Type::Arrow(from.clone().into(), to.clone().into())
}

fn list(element: &Type) -> Type {
    Type::List(element.clone().into())
}

pub struct Generator {
    random: Rng,
    /// Expressions that may be used, with their types.
    scope: Vec<(String, Type)>,
    names: u32,
    /// The definitions, without `main`.
    pub source: String,
    /// The parameters and result of `f0`, `f1` and so on.
    pub signatures: Vec<(Vec<Type>, Type)>,
}

impl Generator {
    pub fn new(seed: u64) -> Generator {
        let mut generator = Generator {
            random: Rng::with_seed(seed),
            scope: Vec::new(),
            names: 0,
            source: PRELUDE.into(),
            signatures: Vec::new(),
        };
        (0..FUNCTIONS).for_each(|index| generator.define(format!("f{index}")));
        generator
    }

    /// The whole program, with a `main` that calls every function.
    pub fn program(mut self) -> String {
        let mut lines = Vec::new();
        for index in (0..FUNCTIONS).chain(0..FUNCTIONS) {
            let (params, result) = self.signatures[index].clone();
            let call = format!(
                "(f{index} {})",
                params.iter().map(|param| self.value(param)).collect::<Vec<_>>().join(" ")
            );
            lines.push(format!("  print =<< {}\n", self.consume(&call, &result)));
        }
        format!("{}main :: IO ()\nmain = do\n{}", self.source, lines.concat())
    }

    /// An action that uses all of a value.
    fn consume(&mut self, value: &str, ty: &Type) -> String {
        let (x, y) = (self.name(), self.name());
        match ty {
            Type::Int => format!("(return {value})"),
            Type::Action => value.into(),
            Type::List(element) => format!("(sum <$> mapM (\\{x} -> {}) {value})", self.consume(&x, element)),
            Type::Pair(first, second) => format!(
                "(case {value} of ({x}, {y}) -> (+) <$> {} <*> {})",
                self.consume(&x, first),
                self.consume(&y, second)
            ),
            Type::Arrow(from, to) => {
                let applied = format!("({value} {})", self.value(from));
                self.consume(&applied, to)
            }
        }
    }

    /// A small value with nothing undefined in it.
    pub fn value(&mut self, ty: &Type) -> String {
        let outer = std::mem::take(&mut self.scope);
        let value = self.construct(ty, 2).replace("(bottom ())", "(1 :: Int)");
        self.scope = outer;
        value
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    fn any_type(&mut self, depth: u32) -> Type {
        match self.random.u8(if depth == 0 { 0..1 } else { 0..12 }) {
            0..4 => Type::Int,
            4..7 => list(&self.any_type(depth - 1)),
            7 => Type::Pair(self.any_type(depth - 1).into(), self.any_type(depth - 1).into()),
            8 => Type::Action,
            _ => arrow(&self.any_type(depth - 1), &self.any_type(depth - 1)),
        }
    }

    fn define(&mut self, name: String) {
        let params = Vec::from_iter((0..self.random.usize(1..4)).map(|_| self.any_type(2)));
        let result = if self.random.bool() { Type::Int } else { self.any_type(1) };
        let names = Vec::from_iter(params.iter().map(|_| self.name()));
        let bound = Vec::from_iter(names.iter().cloned().zip(params.clone()));
        let body = self.with(&bound, |this| match &params[..] {
            [Type::List(element), rest @ ..] => {
                let (head, tail) = (this.name(), this.name());
                let again = (
                    format!("({name} {tail})"),
                    rest.iter().rfold(result.clone(), |to, from| arrow(from, &to)),
                );
                let bound = [
                    (head.clone(), (**element).clone()),
                    (tail.clone(), params[0].clone()),
                    again.clone(),
                    again,
                ];
                let (empty, cell) = (this.expr(&result, 2), this.with(&bound, |this| this.expr(&result, 3)));
                format!("case {} of {{ [] -> {empty}; {head} : {tail} -> {cell} }}", names[0])
            }
            _ => this.expr(&result, 3),
        });
        let ty = params.iter().rfold(result.clone(), |to, from| arrow(from, &to));
        self.source += &format!("{name} :: {ty}\n{name} {} = {body}\n", names.join(" "));
        self.scope.insert(0, (name, ty));
        self.signatures.push((params, result));
    }

    fn with(&mut self, bound: &[(String, Type)], body: impl FnOnce(&mut Self) -> String) -> String {
        self.scope.extend_from_slice(bound);
        let text = body(self);
        self.scope.truncate(self.scope.len() - bound.len());
        text
    }

    /// Something in scope, applied until it has the type. Inner variables are the likelier.
    fn mention(&mut self, wanted: &Type, depth: u32) -> Option<String> {
        let mut candidates = Vec::new();
        for (name, ty) in &self.scope {
            let (mut ty, mut params) = (ty, Vec::new());
            while let (Type::Arrow(from, to), true) = (ty, ty != wanted && depth > 0) {
                params.push((**from).clone());
                ty = to;
            }
            candidates.extend((ty == wanted).then(|| (name.clone(), params)));
        }
        let count = Some(candidates.len()).filter(|&count| count > 0)?;
        let (name, params) =
            candidates.swap_remove(self.random.usize(..count).max(self.random.usize(..count)));
        Some(params.iter().fold(name, |call, param| format!("({call} {})", self.expr(param, depth - 1))))
    }

    fn expr(&mut self, ty: &Type, depth: u32) -> String {
        let (kind, x, y) = (self.random.u8(if depth == 0 { 0..7 } else { 0..18 }), self.name(), self.name());
        let (inner, depth_below) =
            (self.scope.len().saturating_sub(self.random.usize(1..5)), depth.saturating_sub(1));
        let (local, other) = match self.scope.get(inner) {
            Some(found) => found.clone(),
            None => ("(0 :: Int)".into(), Type::Int),
        };
        let sub = |this: &mut Self, ty: &Type| this.expr(ty, depth_below);
        match (kind, &other) {
            (0..7, _) => self.mention(ty, depth).unwrap_or_else(|| self.construct(ty, depth)),
            (7 | 8, _) => format!(
                "(if {} < {} then {} else {})",
                sub(self, &Type::Int),
                sub(self, &Type::Int),
                sub(self, ty),
                sub(self, ty)
            ),
            (9, _) => {
                let bound = self.any_type(1);
                format!(
                    "(let {{ {x} = {} :: {bound} }} in {})",
                    sub(self, &bound),
                    self.with(&[(x.clone(), bound.clone())], |this| sub(this, ty))
                )
            }
            (10, _) => format!("({local} `seq` {})", sub(self, ty)),
            (11..15, Type::Pair(first, second)) => {
                let bound = [(x.clone(), (**first).clone()), (y.clone(), (**second).clone())];
                format!("(case {local} of ({x}, {y}) -> {})", self.with(&bound, |this| sub(this, ty)))
            }
            (11 | 12, Type::List(element)) => format!(
                "(foldr {} {} {})",
                sub(self, &arrow(element, &arrow(ty, ty))),
                sub(self, ty),
                sub(self, &other)
            ),
            (13 | 14, Type::List(element)) => {
                format!("(foldl {} {} {local})", sub(self, &arrow(ty, &arrow(element, ty))), sub(self, ty))
            }
            _ => self.construct(ty, depth),
        }
    }

    fn construct(&mut self, ty: &Type, depth: u32) -> String {
        let (kind, x) = (self.random.u8(if depth == 0 { 0..1 } else { 0..6 }), self.name());
        let sub = |this: &mut Self, ty: &Type| this.expr(ty, depth.saturating_sub(1));
        let int = &Type::Int;
        match (ty, kind) {
            (Type::Int, 0) if self.random.u8(..200) == 0 => "(bottom ())".into(),
            (Type::Int, 0) => format!("({} :: Int)", self.random.i8(-2..5)),
            (Type::Int, 1) => format!("(length {})", sub(self, &list(int))),
            (Type::Int, 2) => format!("(sum {})", sub(self, &list(int))),
            (Type::Int, _) => {
                format!("({} {} {})", sub(self, int), ["+", "-", "*"][usize::from(kind - 3)], sub(self, int))
            }
            (Type::Action, 0) => format!("(return {} :: IO Int)", sub(self, int)),
            (Type::Action, 1) => format!("(putChar 'x' >> {})", sub(self, ty)),
            (Type::Action, 2) => format!(
                "(newIORef {} >>= \\r -> modifyIORef r (. {}) >> ($ 1) <$> readIORef r)",
                sub(self, &arrow(int, int)),
                sub(self, &arrow(int, int))
            ),
            (Type::Action, _) => format!("({} >>= {})", sub(self, ty), sub(self, &arrow(int, ty))),
            (Type::List(_), 0) => format!("([] :: {ty})"),
            (Type::List(_), 1) => format!("({} ++ {})", sub(self, ty), sub(self, ty)),
            (Type::List(element), 2) => {
                format!("(map {} {})", sub(self, &arrow(int, element)), sub(self, &list(int)))
            }
            (Type::List(element), _) => format!("({} : {})", sub(self, element), sub(self, ty)),
            (Type::Pair(first, second), _) => format!("({}, {})", sub(self, first), sub(self, second)),
            (Type::Arrow(from, to), _) => {
                let body = self.with(&[(x.clone(), (**from).clone())], |this| this.expr(to, depth));
                format!("((\\{x} -> {body}) :: {ty})")
            }
        }
    }
}
