//! Writes a random program by filling in the forms of `forms.txt`.

use std::sync::LazyLock;

use fastrand::Rng;

use crate::program::{Expr, Piece, Program};
use crate::types::Type;

const FUNCTIONS: usize = 3;
const ACTIONS: usize = 2;
/// About how many forms a function has.
const SIZE: usize = 14;
/// One leaf in this many is undefined.
const UNDEFINED_ODDS: u32 = 40;

/// Each as often as its weight says, with its type and its text.
static FORMS: LazyLock<Vec<(&str, &str)>> = LazyLock::new(|| {
    let form = |line: &'static str| {
        let (weight, rest) = line.split_once(' ')?;
        Some(std::iter::repeat_n(rest.split_once(' ')?, weight.parse().ok()?))
    };
    include_str!("forms.txt").lines().filter_map(form).flatten().collect()
});

struct Generator {
    random: Rng,
    /// Expressions that may be used, with their types.
    scope: Vec<(String, Type)>,
    names: u32,
}

impl Program {
    pub fn new(seed: u64) -> Program {
        let mut generator = Generator { random: Rng::with_seed(seed), scope: Vec::new(), names: 0 };
        let functions =
            Vec::from_iter((0..FUNCTIONS).map(|index| generator.function(format!("f{seed}x{index}"))));
        let mut actions = Vec::from_iter((0..ACTIONS).map(|index| generator.action(FUNCTIONS - 1 - index)));
        // Few of the functions are actions or give numbers, which show the most.
        actions.push(generator.expr(&Type::Of("IO", Type::Int.into()), SIZE / 2));
        Program { seed, functions, actions }
    }
}

impl Generator {
    fn name(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    fn any_type(&mut self, depth: u32) -> Type {
        const SHAPES: [&str; 24] = [
            "I", "I", "I", "I", "I", "I", "B", "N", "D", "O", "[a", "[a", "[a", "[a", "Ma", "Ta", "Xa", "!a",
            "*ab", "*ab", ">ab", ">ab", ">ab", ">a>bc",
        ];
        let shape = SHAPES[self.random.usize(..if depth == 0 { 10 } else { SHAPES.len() })];
        Type::read(&mut shape.chars(), &mut |_| self.any_type(depth - 1))
    }

    /// Mostly the type of something in scope, or of a part of it, so that it gets used.
    fn likely_type(&mut self) -> Type {
        let recent =
            self.scope.len().checked_sub(self.random.usize(1..7)).map(|index| self.scope[index].1.clone());
        match (recent, self.random.u8(..4)) {
            (Some(Type::Of(_, part) | Type::Pair(part, _) | Type::Arrow(part, _)), 1..) => (*part).clone(),
            (Some(ty), 1..) => ty,
            _ => self.any_type(1),
        }
    }

    /// A function of a list may call itself on the tail.
    fn function(&mut self, name: String) -> (String, String, Expr) {
        let (mut params, result) =
            (Vec::from_iter((0..self.random.usize(1..4)).map(|_| self.any_type(2))), self.any_type(2));
        let outer = self.scope.len();
        let names = Vec::from_iter(params.iter().map(|_| self.name()));
        self.scope.extend(names.iter().cloned().zip(params.clone()));
        let (head, body);
        if self.random.bool() {
            let (element, [list, first, rest]) = (self.likely_type(), [(); 3].map(|()| self.name()));
            let (again, list_type) =
                (Type::function(&params, &result), Type::Of("[]", element.clone().into()));
            let empty = self.expr(&result, SIZE / 4);
            let recursion = (format!("({name} {rest})"), again);
            self.scope.extend([(first.clone(), element), recursion.clone(), recursion]);
            let pieces = vec![
                Piece::Text(format!("case {list} of {{ [] -> ")),
                Piece::Part(empty),
                Piece::Text(format!("; {first} : {rest} -> ")),
                Piece::Part(self.expr(&result, SIZE)),
                Piece::Text(" }".into()),
            ];
            params.insert(0, list_type);
            (head, body) = (format!("{list} {}", names.join(" ")), Expr { ty: result.clone(), pieces });
            self.scope.truncate(outer);
            self.scope.push((format!("(\\l -> {name} (take 4 l))"), Type::function(&params, &result)));
        } else {
            (head, body) = (names.join(" "), self.expr(&result, SIZE));
            self.scope.truncate(outer);
            self.scope.push((name.clone(), Type::function(&params, &result)));
        }
        (name.clone(), format!("{name} :: {}\n{name} {head}", self.scope[outer].1), body)
    }

    /// Gives the function at `index` all the arguments that it can take.
    fn action(&mut self, index: usize) -> Expr {
        let (name, mut ty) = self.scope[index].clone();
        let mut params = Vec::new();
        while let Type::Arrow(from, to) = ty {
            params.push((*from).clone());
            ty = (*to).clone();
        }
        let call = self.call(&name, &params, &ty, SIZE);
        match ty {
            Type::Of("IO", _) => call,
            _ => Expr {
                ty: Type::Of("IO", ty.into()),
                pieces: vec![Piece::Text("return ".into()), Piece::Part(call)],
            },
        }
    }

    fn call(&mut self, name: &str, params: &[Type], ty: &Type, size: usize) -> Expr {
        let mut pieces = vec![Piece::Text(format!("({name}"))];
        for param in params {
            pieces.extend([Piece::Text(" ".into()), Piece::Part(self.expr(param, size / params.len()))]);
        }
        pieces.push(Piece::Text(")".into()));
        Expr { ty: ty.clone(), pieces }
    }

    /// Something in scope, applied until it has the type. Inner variables are the likelier.
    fn mention(&mut self, wanted: &Type, size: usize) -> Option<Expr> {
        let mut candidates = Vec::new();
        for (name, ty) in &self.scope {
            let (mut ty, mut params) = (ty, Vec::new());
            while let (Type::Arrow(from, to), true) = (ty, ty != wanted && size > 0) {
                params.push((**from).clone());
                ty = to;
            }
            candidates
                .extend((ty == wanted && (size < 3 || !params.is_empty())).then(|| (name.clone(), params)));
        }
        let count = Some(candidates.len()).filter(|&count| count > 0)?;
        let (name, params) =
            candidates.swap_remove(self.random.usize(..count).max(self.random.usize(..count)));
        Some(self.call(&name, &params, wanted, size.saturating_sub(1)))
    }

    fn expr(&mut self, ty: &Type, size: usize) -> Expr {
        if size == 0 && self.random.u32(..UNDEFINED_ODDS) == 0 {
            return Expr::text(ty, format!("(undefined :: {ty})"));
        }
        let mention =
            (self.random.u8(..8) < if size == 0 { 7 } else { 3 }).then(|| self.mention(ty, size)).flatten();
        mention.unwrap_or_else(|| match ty {
            _ if size > 0 => self.form(ty, size),
            Type::Int => Expr::text(
                ty,
                format!("({} {})", self.random.i8(-7..12), [":: Int", "+ zero"][self.random.usize(..2)]),
            ),
            Type::Bool => Expr::text(ty, if self.random.bool() { "True" } else { "False" }),
            Type::Arrow(from, to) => {
                self.fill(ty, "(\\$x -> «b|x:a»)", vec![('a', (**from).clone()), ('b', (**to).clone())], 0)
            }
            Type::Of("[]", element) => self.fill(ty, "[«a», «a»]", vec![('a', (**element).clone())], 0),
            _ => Expr::sample(ty),
        })
    }

    fn form(&mut self, ty: &Type, size: usize) -> Expr {
        loop {
            let ((pattern, text), mut letters) = (FORMS[self.random.usize(..FORMS.len())], Vec::new());
            if ty.matches(&mut pattern.chars(), &mut letters) && letters.iter().all(may_stand_for) {
                return self.fill(ty, text, letters, size - 1);
            }
        }
    }

    fn fill(&mut self, ty: &Type, mut text: &str, mut letters: Vec<(char, Type)>, size: usize) -> Expr {
        let (prefix, holes) = (self.name(), text.matches('«').count().max(1));
        let mut pieces = vec![Piece::Text("(".into())];
        while let Some(start) = text.find(['«', '‹']) {
            pieces
                .push(Piece::Text(text[..start].replace('$', &prefix).replace(&format!("{prefix}!"), "$!")));
            let mut rest = text[start..].chars();
            let is_hole = rest.next() == Some('«');
            let inside;
            (inside, text) = rest.as_str().split_once(['»', '›']).expect("a bracket closes");
            let (wanted, bound) = inside.split_once('|').unwrap_or((inside, ""));
            let (wanted, outer) = (self.read_type(wanted, &mut letters), self.scope.len());
            for (name, ty) in bound.split(' ').filter_map(|binder| binder.split_once(':')) {
                let ty = self.read_type(ty, &mut letters);
                self.scope.push((format!("{prefix}{name}"), ty));
            }
            let share = self.random.usize(..=2 * size / holes).min(size);
            pieces.push(if is_hole {
                Piece::Part(self.expr(&wanted, share))
            } else {
                Piece::Text(wanted.to_string())
            });
            self.scope.truncate(outer);
        }
        pieces.push(Piece::Text(format!("{} :: {ty})", text.replace('$', &prefix))));
        Expr { ty: ty.clone(), pieces }
    }

    /// A letter that stands for nothing yet gets a random type.
    fn read_type(&mut self, text: &str, letters: &mut Vec<(char, Type)>) -> Type {
        Type::read(&mut text.chars(), &mut |letter| {
            while letters.iter().all(|(known, _)| *known != letter) {
                letters.extend(Some((letter, self.likely_type())).filter(may_stand_for));
            }
            letters.iter().rfind(|(known, _)| *known == letter).map_or(Type::Int, |(_, ty)| ty.clone())
        })
    }
}

/// Whether `seq` can tell an action from an undefined one depends on the arities in the library.
fn may_stand_for((letter, ty): &(char, Type)) -> bool {
    *letter != 's' || !matches!(ty, Type::Of("IO", _))
}
