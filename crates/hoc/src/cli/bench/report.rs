//! Measurements as a table, as JSON and as a chart.

use std::fmt::Write;

use serde_json::{Value, json};

use super::measure::{Comparison, Measured};

const COLOURS: [&str; 6] = ["#9aa0a6", "#e69f00", "#0072b2", "#009e73", "#cc79a7", "#d55e00"];

pub(super) fn table(comparison: &Comparison) -> String {
    let width = name_width(comparison);
    let mut table = format!("{}\n", comparison.program);
    _ = writeln!(table, "  {:width$}      time  spread   allocated  speed-up", "build");
    for (position, build) in comparison.builds.iter().enumerate() {
        let (name, time, spread) = (&build.name, build.median(), 100.0 * build.spread());
        let (allocated, speed_up) =
            (build.allocated.map_or("-".to_string(), size), comparison.speed_up(position));
        _ = writeln!(table, "  {name:width$} {time:>7.3} s {spread:>6.0}% {allocated:>11} {speed_up:>8.2}x");
    }
    table
}

/// The geometric means, if there are several programs.
pub(super) fn summary(comparisons: &[Comparison]) -> String {
    let [first, _, ..] = comparisons else { return String::new() };
    let width = name_width(first);
    let mut text = format!("speed-up over {} programs (geometric mean)\n", comparisons.len());
    for (position, build) in first.builds.iter().enumerate() {
        _ = writeln!(text, "  {:width$} {:>8.2}x", build.name, mean_speed_up(comparisons, position));
    }
    text
}

fn mean_speed_up(comparisons: &[Comparison], build: usize) -> f64 {
    let logarithms = comparisons.iter().map(|it| it.speed_up(build).ln());
    (logarithms.sum::<f64>() / comparisons.len() as f64).exp()
}

fn name_width(comparison: &Comparison) -> usize {
    comparison.builds.iter().map(|build| build.name.len()).fold("build".len(), usize::max)
}

fn size(bytes: u64) -> String {
    let (unit, scale) =
        [("GB", 1e9), ("MB", 1e6)].into_iter().find(|it| bytes as f64 >= it.1).unwrap_or(("kB", 1e3));
    format!("{:.1} {unit}", bytes as f64 / scale)
}

pub(super) fn json(comparisons: &[Comparison]) -> String {
    let program = |comparison: &Comparison| {
        let build = |(position, build): (usize, &Measured)| {
            json!({
                "name": build.name,
                "build_seconds": build.build_time.as_secs_f64(),
                "seconds": build.seconds,
                "median_seconds": build.median(),
                "bytes_allocated": build.allocated,
                "speed_up": comparison.speed_up(position),
            })
        };
        let builds: Value = comparison.builds.iter().enumerate().map(build).collect();
        json!({ "program": comparison.program, "builds": builds })
    };
    let mean = |(position, build): (usize, &Measured)| json!({ "name": build.name, "speed_up": mean_speed_up(comparisons, position) });
    let means: Value = comparisons[0].builds.iter().enumerate().map(mean).collect();
    format!(
        "{:#}\n",
        json!({ "programs": comparisons.iter().map(program).collect::<Value>(), "means": means })
    )
}

/// A bar for each build, as long as its share of the program's slowest time.
pub(super) fn chart(comparisons: &[Comparison]) -> String {
    const ROW: usize = 18;
    const LEFT: usize = 180;
    const LONGEST_BAR: f64 = 420.0;
    let (mut body, mut y) = (String::new(), 0);
    for comparison in comparisons {
        y += ROW + 8;
        _ = writeln!(
            body,
            r#"<text x="10" y="{y}" font-weight="bold">{}</text>"#,
            escaped(&comparison.program)
        );
        let slowest = comparison.builds.iter().map(Measured::median).fold(0.0, f64::max);
        for (build, colour) in comparison.builds.iter().zip(COLOURS.iter().cycle()) {
            y += ROW;
            let (time, length) = (build.median(), (LONGEST_BAR * build.median() / slowest).ceil() as usize);
            _ = writeln!(
                body,
                r#"<text x="{}" y="{y}" text-anchor="end">{}</text>"#,
                LEFT - 6,
                escaped(&build.name)
            );
            _ = writeln!(
                body,
                r#"<rect x="{LEFT}" y="{}" width="{length}" height="14" fill="{colour}"/>"#,
                y - 11
            );
            _ = writeln!(body, r#"<text x="{}" y="{y}">{time:.3} s</text>"#, LEFT + length + 6);
        }
    }
    let size = format!(r#"width="680" height="{}""#, y + ROW);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} font-family=\"sans-serif\" font-size=\"12\">\n\
         <title>Median run time of each build</title>\n<rect {size} fill=\"white\"/>\n{body}</svg>\n"
    )
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
