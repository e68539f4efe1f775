//! A typical Rust plug-in: it starts with about 1 MB of memory, and its allocator grows that on first use.

use extism_pdk::{plugin_fn, FnResult, Json};
use serde_json::{json, Value};

#[plugin_fn]
pub fn handler(text: String) -> FnResult<Json<Value>> {
    let count = text.chars().filter(|letter| "aeiouAEIOU".contains(*letter)).count();
    Ok(Json(json!({ "count": count })))
}
