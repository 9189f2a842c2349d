//! A report for programs. `docs/analyses.md` lists the fields.

use hoc_strictness::ListDepth;
use serde_json::{Value, json};

use crate::Report;
use crate::calls::Application;
use crate::functions::{Function, Parameter};

impl Report {
    /// The same facts for programs. `docs/analyses.md` lists the fields.
    pub fn to_json(&self) -> Value {
        let dead_fields = self
            .dead_fields
            .iter()
            .map(|it| json!({"constructor": it.constructor.as_str(), "field": it.position + 1}));
        json!({
            "version": 1,
            "functions": Value::from_iter(self.functions.iter().map(function)),
            "calls": Value::from_iter(self.calls.iter().map(application)),
            "dead_fields": Value::from_iter(dead_fields),
        })
    }
}

fn without_blanks(mut object: Value) -> Value {
    object.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, value| !value.is_null()));
    object
}

fn function(function: &Function) -> Value {
    without_blanks(json!({
        "module": function.module.as_str(),
        "name": function.name.as_str(),
        "line": function.line,
        "reached": function.is_reached,
        "diverges": function.diverges,
        "params": Value::from_iter(function.params.iter().map(parameter)),
        "result_sign": function.result.map(|range| range.to_string()),
        "graph": Some(&function.graph).filter(|graph| !graph.is_empty()),
    }))
}

fn parameter(param: &Parameter) -> Value {
    let conditions =
        param.conditions.iter().map(|it| json!({"param": it.function + 1, "argument": it.argument + 1}));
    let inner_list = param.list.and_then(|depth| match depth {
        ListDepth::InnerSpines => Some(ListDepth::Spine),
        ListDepth::InnerFull => Some(ListDepth::Full),
        _ => None,
    });
    without_blanks(json!({
        "name": param.name,
        "strict": param.is_strict,
        "fields": param.fields,
        "list": param.list.map(|depth| depth.min(ListDepth::Full).name()),
        "inner_list": inner_list.map(ListDepth::name),
        "strict_when": (!param.conditions.is_empty()).then(|| Value::from_iter(conditions)),
        "strict_in_program": param.is_strict || param.is_strict_in_program,
        "why_lazy": param.lazy_path,
        "live": param.is_live,
        "constant": param.constant,
        "sign": param.range.map(|range| range.to_string()),
    }))
}

fn application(call: &Application) -> Value {
    without_blanks(json!({
        "module": call.module.as_str(),
        "line": call.position.line,
        "column": call.position.column,
        "callee": call.callee,
        "targets": call.targets,
        "frames": Some(&call.frames).filter(|frames| !frames.is_empty()),
    }))
}
