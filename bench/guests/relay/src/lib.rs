//! A plug-in that mostly waits: it gets `url` so many `times` in a row, and gives the last reply's body.

use extism_pdk::{http, plugin_fn, FnResult, HttpRequest, Json};
use serde_json::Value;

#[plugin_fn]
pub fn handler(Json(input): Json<Value>) -> FnResult<Vec<u8>> {
    let request = HttpRequest::new(input["url"].as_str().unwrap_or_default());
    let mut body = Vec::new();
    for _ in 0..input["times"].as_u64().unwrap_or(1) {
        body = http::request::<()>(&request, None)?.body();
    }
    Ok(body)
}
