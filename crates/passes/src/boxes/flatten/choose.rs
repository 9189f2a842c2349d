//! Decides which places are spread.
//!
//! All start spread. A place is then boxed if it must be or if spreading does not pay, and with it every place from
//! which a value may come to it. That makes the values around it smaller, so the question is put again, from the
//! inside out, until nothing changes.

use std::cmp::Reverse;

use hoc_fixpoint::Propagation;
use hoc_kernel::{ConId, Context, Program, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::forms::Form;
use super::places::{Place, Places, RowKind, Transfer};

/// The most slots of a value inside an object.
const MAX_STORED: usize = 12;
const MAX_TAG_BITS: u32 = 32;

impl RowKind {
    /// The slots that a row may grow to. Results have to fit the registers.
    fn room(self) -> usize {
        match self {
            RowKind::Params => 14,
            RowKind::JoinParams => 32,
            RowKind::Results => 8,
        }
    }
}

/// The transfers to one place.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// Stores of a value that was built just for this, and so is an object less if it is spread.
    new_stores: usize,
    /// Stores of a value that exists anyway, and that would have to be copied.
    other_stores: usize,
    from_spread: usize,
    from_boxed: usize,
    is_repeated_from_boxed: bool,
}

struct Chooser<'a> {
    program: &'a Program,
    places: &'a Places<'a>,
    boxed: Propagation<bool>,
    /// The places that are not yet boxed.
    open: Vec<Place>,
    /// Those that could have been spread, and why they are not.
    declined: FxHashMap<Place, &'static str>,
}

/// For each place, whether it is spread.
pub fn spread_places(program: &Program, places: &Places, context: &mut Context) -> Vec<bool> {
    let count = places.class_of.len();
    let (boxed, open) = (Propagation::new(count), (0..count).collect());
    let mut chooser = Chooser { program, places, boxed, open, declined: FxHashMap::default() };
    chooser.box_what_must_be();
    chooser.break_cycles();
    while chooser.box_where_nothing_is_saved()
        || chooser.box_results_that_are_kept()
        || chooser.box_what_does_not_pay()
    {}
    for transfer in places.transfers.iter().filter(|it| it.is_store && it.span != Span::NONE) {
        if !chooser.boxed.holds(transfer.to) {
            context.applied(transfer.span, || {
                "this holds the parts of a value in place of a pointer to it".into()
            });
        } else if let Some(reason) = chooser.declined.get(&transfer.to) {
            context.missed(transfer.span, || format!("a value in this keeps an object of its own: {reason}"));
        }
    }
    (0..count).map(|place| !chooser.boxed.holds(place)).collect()
}

impl Chooser<'_> {
    fn box_what_must_be(&mut self) {
        let (program, places) = (self.program, self.places);
        let mut can_be_spread = FxHashSet::default();
        for (&(class, con), &first) in &places.built {
            let fields = program.cons[con].fields.len();
            if places.classes.data(class).is_none() || places.frozen.contains(&class) {
                for place in first..first + fields {
                    self.boxed.mark(place);
                }
            } else if fields > 0 && con != ConId::INT {
                // A small integer's box takes no memory, nor does a constructor without fields.
                can_be_spread.insert(class);
            }
        }
        for (place, class) in places.class_of.iter().enumerate() {
            self.boxed.raise(place, &!can_be_spread.contains(class));
        }
        for &place in &places.must_be_boxed {
            self.boxed.mark(place);
        }
        for transfer in &places.transfers {
            if let Some(from) = transfer.from {
                self.boxed.connect(transfer.to, from);
            }
        }
        for &(result, var) in &places.calls {
            self.boxed.connect(result, var);
        }
        for &(first, second) in &places.ties {
            self.boxed.connect(first, second);
            self.boxed.connect(second, first);
        }
    }

    /// The spread fields of a class.
    fn parts(&self, class: usize) -> Vec<Place> {
        let mut parts = Vec::new();
        for (con, first) in self.places.variants(class) {
            let fields = first..first + self.program.cons[con].fields.len();
            parts.extend(fields.filter(|&field| !self.boxed.holds(field)));
        }
        parts
    }

    /// No value can hold itself. Each cycle is cut where it comes back to its class with the most constructors, which
    /// is the one that would be the largest.
    fn break_cycles(&mut self) {
        let mut classes = Vec::from_iter(self.places.built.keys().map(|&(class, _)| class));
        classes.dedup();
        classes.sort_by_cached_key(|&class| Reverse(self.places.variants(class).count()));
        let mut is_finished = FxHashMap::default();
        for root in classes {
            if is_finished.contains_key(&root) {
                continue;
            }
            is_finished.insert(root, false);
            let mut path = vec![(root, self.parts(root))];
            while let Some((class, parts)) = path.last_mut() {
                let Some(part) = parts.pop() else {
                    is_finished.insert(*class, true);
                    path.pop();
                    continue;
                };
                let inner = self.places.class_of[part];
                match is_finished.get(&inner) {
                    _ if self.boxed.holds(part) => {}
                    Some(true) => {}
                    Some(false) => self.boxed.mark(part),
                    None => {
                        is_finished.insert(inner, false);
                        path.push((inner, self.parts(inner)));
                    }
                }
            }
        }
    }

    /// Which places the values in `sources` reach, through places that are spread.
    fn reached_from(&self, sources: impl Iterator<Item = Place>) -> Propagation<bool> {
        let mut reached = Propagation::new(self.places.class_of.len());
        for transfer in self.transfers_to_spread() {
            if let Some(from) = transfer.from {
                reached.connect(from, transfer.to);
            }
        }
        for &(first, second) in self.places.ties.iter().filter(|(first, _)| !self.boxed.holds(*first)) {
            reached.connect(first, second);
            reached.connect(second, first);
        }
        for &(result, var) in self.places.calls.iter().filter(|(_, var)| !self.boxed.holds(*var)) {
            reached.connect(result, var);
        }
        for source in sources {
            reached.mark(source);
        }
        reached
    }

    /// Boxes the places that only ever get objects which exist anyway. True if there are any.
    fn box_where_nothing_is_saved(&mut self) -> bool {
        self.open.retain(|&place| !self.boxed.holds(place));
        let saved = self.places.constructions.iter().copied().filter(|&place| !self.boxed.holds(place));
        let saves = self.reached_from(saved);
        // A constant that is named for a spread place is spread with it.
        let mut feeds_spread = FxHashSet::default();
        for transfer in self.places.transfers.iter().filter(|transfer| saves.holds(transfer.to)) {
            feeds_spread.extend(transfer.from.filter(|from| self.places.named_constants.contains(from)));
        }
        let mut changed = false;
        for &place in &self.open {
            if !saves.holds(place) && !feeds_spread.contains(&place) {
                self.boxed.mark(place);
                changed = true;
            }
        }
        changed
    }

    fn transfers_to_spread(&self) -> impl Iterator<Item = &Transfer> {
        self.places.transfers.iter().filter(|transfer| !self.boxed.holds(transfer.to))
    }

    fn is_from_object(&self, transfer: &Transfer) -> bool {
        transfer.from.is_none_or(|from| self.boxed.holds(from))
    }

    /// Which spread places may hold a value that is somewhere else as well.
    fn existing(&self) -> Propagation<bool> {
        let from_objects = self.transfers_to_spread().filter(|it| self.is_from_object(it)).map(|it| it.to);
        self.reached_from(self.places.shared.iter().copied().chain(from_objects))
    }

    /// A caller that needs an object may build it, in place of the callee. That is no use if all callers have to,
    /// and a loss if the callee had no object to build. True if any result is boxed for that.
    fn box_results_that_are_kept(&mut self) -> bool {
        let calls = Vec::from_iter(self.places.calls.iter().filter(|(result, _)| !self.boxed.holds(*result)));
        let (kept, opened): (Vec<&(Place, Place)>, _) =
            calls.into_iter().partition(|(_, var)| self.boxed.holds(*var));
        let (opened, existing) = (FxHashSet::from_iter(opened.iter().map(|call| call.0)), self.existing());
        let mut changed = false;
        for &(result, _) in kept {
            if existing.holds(result) || !opened.contains(&result) {
                self.boxed.mark(result);
                changed = true;
            }
        }
        changed
    }

    fn tallies(&self) -> FxHashMap<Place, Tally> {
        let (exists_anyway, mut tallies) = (self.existing(), FxHashMap::<Place, Tally>::default());
        for transfer in self.transfers_to_spread() {
            let tally = tallies.entry(transfer.to).or_default();
            let is_new = !self.is_from_object(transfer)
                && transfer.from.is_some_and(|from| !exists_anyway.holds(from));
            match (transfer.is_store, is_new) {
                (true, true) => tally.new_stores += 1,
                (true, false) if transfer.span != Span::NONE || transfer.from.is_some() => {
                    tally.other_stores += 1
                }
                _ => {}
            }
            match transfer.from {
                Some(from) if self.boxed.holds(from) => {
                    tally.from_boxed += 1;
                    tally.is_repeated_from_boxed |= transfer.is_repeated;
                }
                Some(_) => tally.from_spread += 1,
                None => {}
            }
        }
        tallies
    }

    /// Boxes the innermost places that cost more than they save. True if there are any.
    fn box_what_does_not_pay(&mut self) -> bool {
        let mut forms = FxHashMap::default();
        for &place in &self.open {
            let is_spread = |place| !self.boxed.holds(place);
            Form::add(self.program, self.places, &is_spread, self.places.class_of[place], &mut forms);
        }
        let form = |place: Place| &forms[&self.places.class_of[place]];
        let mut costly = Vec::new();
        for (place, tally) in self.tallies() {
            costly.extend(objection(form(place), tally).map(|reason| (place, reason)));
        }
        for row in &self.places.rows {
            let spread = || row.places.iter().copied().filter(|&place| !self.boxed.holds(place));
            let added: usize = spread().map(|place| form(place).width() - 1).sum();
            if added > 0 && row.places.len() + added > row.kind.room() {
                costly.extend(
                    spread().max_by_key(|&place| form(place).width()).map(|place| (place, TOO_LARGE)),
                );
            }
        }
        let Some(depth) = costly.iter().map(|&(place, _)| form(place).depth).min() else { return false };
        for (place, reason) in costly {
            if form(place).depth == depth {
                self.boxed.mark(place);
                self.declined.insert(place, reason);
            }
        }
        true
    }
}

const TOO_LARGE: &str = "it has too many parts";

/// Why values of this form should not be spread in a place with these transfers.
fn objection(form: &Form, tally: Tally) -> Option<&'static str> {
    let (width, stores) = (form.width(), tally.new_stores + tally.other_stores);
    if form.tag_bits > MAX_TAG_BITS || stores > 0 && width > MAX_STORED {
        return Some(TOO_LARGE);
    }
    // Each store is wider by all slots but one. A new value saves its own slots and header.
    if (tally.new_stores + 2 * tally.other_stores) * (width - 1) > tally.new_stores * (width + 1) {
        return Some("it would be copied more often than it is built");
    }
    // To spread a boxed choice tests its tag, and its user then tests the tag again.
    if form.variants.len() > 1 && (tally.is_repeated_from_boxed || tally.from_boxed > tally.from_spread) {
        return Some("it is most often an object already");
    }
    None
}
