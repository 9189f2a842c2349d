//! Types without variables. They only tell copies apart, so forgetting one is always safe.

use cranelift_entity::{PrimaryMap, entity_impl};
use hoc_types::hir::TypeConId;
use hoc_types::{Shape, Ty};
use rustc_hash::FxHashMap;

use crate::lowering::Lowering;

/// A type with more parts than this is forgotten.
const MAX_PARTS: u32 = 100;

/// Equal types have equal numbers. The default is the type about which nothing is known.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub(crate) struct Mono(u32);
entity_impl!(Mono);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Form {
    Con(TypeConId),
    Apply(Mono, Mono),
}

pub(crate) struct Monos {
    numbers: FxHashMap<Form, Mono>,
    sizes: PrimaryMap<Mono, u32>,
}

impl Default for Monos {
    fn default() -> Monos {
        Monos { numbers: FxHashMap::default(), sizes: [1].into_iter().collect() }
    }
}

impl Monos {
    pub fn size(&self, types: &[Mono]) -> u32 {
        types.iter().map(|&ty| self.sizes[ty]).sum()
    }

    fn intern(&mut self, form: Form) -> Mono {
        let size = if let Form::Apply(head, arg) = form { self.size(&[head, arg]) } else { 1 };
        if size > MAX_PARTS {
            return Mono::default();
        }
        *self.numbers.entry(form).or_insert_with(|| self.sizes.push(size))
    }
}

impl Lowering<'_, '_> {
    /// What some types are in the copy being written.
    pub fn monos_of(&mut self, types: &[Ty]) -> Vec<Mono> {
        types.iter().map(|&ty| self.mono(ty, &mut { MAX_PARTS })).collect()
    }

    fn mono(&mut self, ty: Ty, fuel: &mut u32) -> Mono {
        match self.checker.shape(ty) {
            Shape::Var(var) => self.types[var],
            Shape::Con(con) => self.monos.intern(Form::Con(con)),
            Shape::Apply(head, arg) if *fuel > 0 => {
                *fuel -= 1;
                let form = Form::Apply(self.mono(head, fuel), self.mono(arg, fuel));
                self.monos.intern(form)
            }
            Shape::Apply(..) | Shape::Unknown => Mono::default(),
        }
    }
}
