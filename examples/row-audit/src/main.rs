//! Database trigger: reports which columns of a row changed, leaving out those in IGNORE_COLUMNS.

use serde_json::{json, Map, Value};
use std::{env, io, process::ExitCode};

fn changed_columns(old: &Value, new: &Value, ignored: &[&str]) -> Map<String, Value> {
    // An insert has no old row and a delete no new one; a missing column reads as null.
    [old, new]
        .into_iter()
        .filter_map(Value::as_object)
        .flat_map(Map::keys)
        .filter(|column| !ignored.contains(&column.as_str()) && old[column] != new[column])
        .map(|column| (column.clone(), json!({ "old": old[column], "new": new[column] })))
        .collect()
}

fn audit() -> Result<Value, String> {
    let change: Value =
        serde_json::from_reader(io::stdin().lock()).map_err(|error| format!("the input is not JSON: {error}"))?;
    let table = change["table"].as_str().ok_or("the input names no table")?;
    let ignored = env::var("IGNORE_COLUMNS").unwrap_or_default();
    let ignored: Vec<&str> = ignored.split(',').map(str::trim).collect();

    let changes = changed_columns(&change["old"], &change["new"], &ignored);
    eprintln!("{table}: {} column(s) changed", changes.len());
    Ok(json!({ "table": table, "operation": change["operation"], "changes": changes }))
}

fn main() -> ExitCode {
    match audit() {
        Ok(report) => {
            println!("{report}");
            ExitCode::SUCCESS
        }
        Err(cause) => {
            eprintln!("{cause}");
            ExitCode::FAILURE
        }
    }
}
