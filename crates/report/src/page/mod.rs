//! One HTML page: the source with a mark at each place that there is something to say about.
//!
//! It has no script and loads nothing. A mark is a button, and its panel is a popover.

mod drawing;
mod partitions;

use std::collections::BTreeMap;
use std::fmt::Write;

use hoc_kernel::text::Spellings;
use hoc_kernel::{FunId, Program, Span};
use hoc_source::{FileId, SourceFile};

use crate::explain::{Explanation, Note};
use crate::{Details, Facts, Report, text, users_functions};

/// How many copies of a function are listed, and how many of the most costly remarks.
const MAX_COPIES: usize = 8;
const MAX_COSTLY: usize = 10;

#[derive(Default)]
struct Mark {
    /// Which of `remains`, `optimised` and `fact` it looks like.
    class: &'static str,
    panel: String,
}

/// By the place where each starts.
#[derive(Default)]
struct Marks(BTreeMap<(FileId, u32), Mark>);

impl Marks {
    /// The first thing said about a place decides how it looks.
    fn panel(&mut self, span: Span, class: &'static str) -> &mut String {
        &mut self.0.entry((span.file, span.start)).or_insert_with(|| Mark { class, ..Mark::default() }).panel
    }
}

/// `facts` are about the program as written, and `optimised` is what the passes made of it.
pub fn page(facts: Facts, optimised: &Program, explanation: &Explanation) -> String {
    let sources = facts.sources;
    let graphs = users_functions(facts.program).map(|fun| facts.program.funs[fun].origin.name.to_string());
    let report = Report::describe(facts, &Details { frames: true, graphs: graphs.collect() });
    let mut marks = Marks::default();
    mark_functions(&mut marks, &report, facts.program, optimised);
    let mut notes = Vec::from_iter(&explanation.notes);
    notes.sort_by_key(|note| note.topic);
    for note in notes {
        _ = write!(marks.panel(note.span, note.topic.verdict()), "<p>{}</p>", remark(note));
    }
    mark_calls(&mut marks, &report);

    let files = || sources.files().filter(|(_, file)| !file.is_library);
    let title = escaped(files().next().map_or("", |(_, file)| &file.name));
    let mut html = format!(
        "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>hoc explain {title}</title>\n<style>\n{}</style>\n<h1>What <code>hoc</code> made of {title}</h1>\n\
         <nav><a href=\"#source\">Source</a><a href=\"#calls\">Call graph</a><a href=\"#partitions\">Partitions</a></nav>\n\
         <aside><h3>Choose a mark in the source</h3><p><b class=\"fact\">A function</b> shows its signature, graph and code, and a \
         call its callees. <b class=\"optimised\">Underlined</b> code was optimised. Under <b class=\"remains\">a wave</b>, a cost \
         remains.</p><p>Tab moves between marks, Enter opens one, and Escape closes it.</p><p>{}</p></aside>\n<main id=\"source\">\n",
        include_str!("style.css"),
        escaped(text::GRAPH_KEY),
    );
    let costly = explanation.notes.iter().filter(|note| note.counts.is_some()).take(MAX_COSTLY);
    let costly: String =
        costly.map(|it| format!("<li>{}: {}</li>", escaped(&sources.place(it.span)), remark(it))).collect();
    if !costly.is_empty() {
        _ = writeln!(html, "<h2>Most costly</h2><ol>{costly}</ol>");
    }
    for (number, (id, file)) in files().enumerate() {
        html += &listing(
            number,
            file,
            marks.0.range((id, 0)..=(id, u32::MAX)).map(|(&(_, start), mark)| (start as usize, mark)),
        );
    }
    html + &format!(
        "<h2 id=\"calls\">Call graph</h2><p>A dashed call goes through the library.</p><div class=\"drawing\" tabindex=\"0\">{}</div>\n\
         <h2 id=\"partitions\">Partitions</h2>{}\n</main></html>\n",
        drawing::call_graph(facts),
        partitions::table(facts)
    )
}

fn mark_functions(marks: &mut Marks, report: &Report, before: &Program, after: &Program) {
    let (before, after) = (Listings::of(before), Listings::of(after));
    for function in report.functions.iter().filter(|function| !function.params.is_empty()) {
        let panel = marks.panel(function.span, "fact");
        _ = write!(panel, "<h3>Signature</h3><pre>{}</pre>", escaped(&text::signature(function)));
        let parts = [
            ("Graph and needs", function.graph.join("\n")),
            ("Code before", before.text(function.span)),
            ("Code after", after.text(function.span)),
        ];
        for (title, text) in parts {
            let text = if text.is_empty() { "Nothing: it is inlined, or never used." } else { &text };
            _ = write!(
                panel,
                "<details open><summary>{title}</summary><pre>{}</pre></details>",
                escaped(text)
            );
        }
    }
}

fn mark_calls(marks: &mut Marks, report: &Report) {
    for call in &report.calls {
        let panel = marks.panel(call.span, "fact");
        _ = write!(panel, "<h3>Callees of <code>{}</code></h3><ul>", escaped(&call.callee));
        _ = write!(panel, "<li>in any frame: {}</li>", escaped(&text::targets(&call.targets)));
        for (frame, targets) in &call.frames {
            _ = write!(
                panel,
                "<li>in <code>{}</code>: {}</li>",
                escaped(frame),
                escaped(&text::targets(targets))
            );
        }
        *panel += "</ul>";
    }
}

/// The kernel functions that stand for each binding.
struct Listings<'a> {
    spellings: Spellings<'a>,
    copies: BTreeMap<Span, Vec<FunId>>,
}

impl<'a> Listings<'a> {
    fn of(program: &'a Program) -> Listings<'a> {
        let mut copies: BTreeMap<Span, Vec<FunId>> = BTreeMap::new();
        users_functions(program)
            .for_each(|fun| copies.entry(program.funs[fun].origin.span).or_default().push(fun));
        Listings { spellings: Spellings::new(program), copies }
    }

    fn text(&self, span: Span) -> String {
        self.copies
            .get(&span)
            .into_iter()
            .flatten()
            .take(MAX_COPIES)
            .map(|&fun| self.spellings.definition(fun))
            .collect()
    }
}

fn remark(note: &Note) -> String {
    let (verdict, counts) =
        (note.topic.verdict(), note.counts.map_or(String::new(), |counts| format!(" [{counts}]")));
    format!("<b class=\"{verdict}\">{verdict}</b>: {}{counts}", escaped(&note.message))
}

/// The lines of a file, in which each mark covers one word or symbol, and then the panels.
fn listing<'a>(number: usize, file: &SourceFile, marks: impl Iterator<Item = (usize, &'a Mark)>) -> String {
    let (mut code, mut panels, mut done) = (String::new(), String::new(), 0);
    let mut marks = marks.filter(|&(start, _)| file.text.is_char_boundary(start)).peekable();
    while let Some((start, Mark { class, panel })) = marks.next() {
        let rest = &file.text[start..marks.peek().map_or(file.text.len(), |next| next.0)];
        let word = rest.find(|c: char| !c.is_alphanumeric() && !"_'".contains(c)).unwrap_or(rest.len());
        let word =
            &rest[..word.max(rest.chars().next().filter(|c| !c.is_whitespace()).map_or(0, char::len_utf8))];
        let (before, id) = (escaped(&file.text[done..start]), format!("mark-{number}-{start}"));
        _ = write!(
            code,
            "{before}<button class=\"{class}\" popovertarget=\"{id}\">{}</button>",
            escaped(word)
        );
        let position = file.position(start as u32);
        _ = writeln!(
            panels,
            "<div popover id=\"{id}\"><h3>Line {}, column {}</h3>{panel}</div>",
            position.line, position.column
        );
        done = start + word.len();
    }
    code += &escaped(&file.text[done..]);
    let lines: String = code.lines().map(|line| format!("<div>{line}</div>")).collect();
    format!("<h2>{}</h2>\n<div class=\"source\">{lines}</div>\n{panels}", escaped(&file.name))
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
