//! The slots that the values of a class take.
//!
//! The *contents* of a constructor are the slots of its fields in order, and one word with the tags of all the choices
//! that are spread in them. An object holds just that. A spread value holds the contents of whichever constructor it
//! is: the constructors share slots, and its own tag goes in the lowest bits of the word.
//!
//!     Left(Just(x: float))  |  Right(n: int, p)       tags: 0 or 1, then the Maybe's       slots: float, int, pointer

use hoc_kernel::{ConId, Program, Rep};
use rustc_hash::FxHashMap;

use super::places::{Place, Places};

/// A class that is spread somewhere, or has a spread field.
#[derive(Default)]
pub struct Form {
    pub variants: Vec<Variant>,
    /// How many bits say which variant a value is, and how many there are with those of its fields.
    pub own_bits: u32,
    pub tag_bits: u32,
    pub slots: Vec<Rep>,
    /// How many spread values are nested in it.
    pub depth: u32,
}

/// A constructor that is built in the class.
pub struct Variant {
    pub old: ConId,
    /// What builds an object of it from its contents.
    pub new: ConId,
    pub first_field: Place,
    pub tag_bits: u32,
    pub slots: Vec<Rep>,
    /// Where each of those is among the slots of the form.
    pub positions: Vec<usize>,
}

impl Variant {
    /// The fields of its object.
    pub fn reps(&self) -> Vec<Rep> {
        with_tags(self.tag_bits, &self.slots)
    }
}

fn with_tags(tag_bits: u32, slots: &[Rep]) -> Vec<Rep> {
    let tags: &[Rep] = if tag_bits > 0 { &[Rep::Int] } else { &[] };
    [tags, slots].concat()
}

impl Form {
    /// What stands for a spread value.
    pub fn reps(&self) -> Vec<Rep> {
        with_tags(self.tag_bits, &self.slots)
    }

    pub fn width(&self) -> usize {
        self.slots.len() + usize::from(self.tag_bits > 0)
    }

    /// The variant for a constructor, with its tag.
    pub fn variant(&self, con: ConId) -> Option<(&Variant, i64)> {
        self.variants.iter().zip(0..).find(|(variant, _)| variant.old == con)
    }

    /// Adds the form of `class` to `forms`, after those of its spread fields.
    pub fn add(
        program: &Program,
        places: &Places,
        is_spread: &dyn Fn(Place) -> bool,
        class: usize,
        forms: &mut FxHashMap<usize, Form>,
    ) {
        if forms.contains_key(&class) {
            return;
        }
        let mut form = Form::default();
        for (con, first_field) in places.variants(class) {
            let (mut tag_bits, mut slots) = (0u32, Vec::new());
            for (field, &rep) in (first_field..).zip(&program.cons[con].fields) {
                if !is_spread(field) {
                    slots.push(rep);
                    continue;
                }
                Form::add(program, places, is_spread, places.class_of[field], forms);
                let inner = &forms[&places.class_of[field]];
                tag_bits = tag_bits.saturating_add(inner.tag_bits);
                // A value that doubles at each level must not be written out before it is refused.
                slots.extend(inner.slots.iter().take(MAX_MEASURED));
                form.depth = form.depth.max(inner.depth + 1);
            }
            let positions = form.find_room(&slots);
            form.variants.push(Variant { old: con, new: con, first_field, tag_bits, slots, positions });
        }
        form.own_bits = form.variants.len().next_power_of_two().trailing_zeros();
        let inner_bits = form.variants.iter().map(|variant| variant.tag_bits).max();
        form.tag_bits = form.own_bits.saturating_add(inner_bits.unwrap_or(0));
        forms.insert(class, form);
    }

    /// Gives each of a variant's slots one of the form's, which is new only if the other variants have none to spare.
    fn find_room(&mut self, wanted: &[Rep]) -> Vec<usize> {
        let (mut positions, mut spare) = (Vec::new(), Vec::from_iter(0..self.slots.len()));
        for &rep in wanted {
            let suits = |&position: &usize| {
                self.slots[position] == rep || self.slots[position].is_pointer() && rep.is_pointer()
            };
            if let Some(index) = spare.iter().position(suits) {
                let position = spare.remove(index);
                if rep == Rep::Lazy {
                    self.slots[position] = rep;
                }
                positions.push(position);
            } else {
                positions.push(self.slots.len());
                self.slots.push(rep);
            }
        }
        positions
    }
}

/// More slots than any place may be spread over.
const MAX_MEASURED: usize = 64;

/// What has been decided.
pub struct Forms {
    pub is_spread: Vec<bool>,
    pub of_class: FxHashMap<usize, Form>,
}

impl Forms {
    /// Adds a type to the program for each class that has a spread field.
    pub fn new(program: &mut Program, places: &Places, is_spread: Vec<bool>) -> Forms {
        let mut classes =
            Vec::from_iter((0..is_spread.len()).filter(|&it| is_spread[it]).map(|it| places.class_of[it]));
        for (&(class, con), &first) in &places.built {
            if is_spread[first..first + program.cons[con].fields.len()].contains(&true) {
                classes.push(class);
            }
        }
        classes.sort_unstable();
        classes.dedup();
        let mut of_class = FxHashMap::default();
        for class in classes {
            Form::add(program, places, &|place| is_spread[place], class, &mut of_class);
            let form = of_class.get_mut(&class).expect("it has just been added");
            if form.depth == 0 {
                continue;
            }
            let cons = Vec::from_iter(form.variants.iter().map(|it| (program.cons[it.old].name, it.reps())));
            let data = program.add_data(program.datas[program.cons[form.variants[0].old].data].name, cons);
            for (variant, &new) in form.variants.iter_mut().zip(&program.datas[data].cons) {
                variant.new = new;
            }
        }
        Forms { is_spread, of_class }
    }
}
