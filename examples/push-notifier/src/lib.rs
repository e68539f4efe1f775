//! Webhook trigger: turns a GitHub push into a chat message and posts it to CHAT_URL.
//! Annal has checked the signature before this runs.

use extism_pdk::{config, http, info, plugin_fn, Error, FnResult, HttpRequest, Json};
use serde_json::{json, Value};

/// None for anything but a push, such as the ping that GitHub sends to a new webhook.
fn describe(push: &Value) -> Option<String> {
    let commits = push["commits"].as_array()?.len();
    let branch = push["ref"].as_str()?.trim_start_matches("refs/heads/");
    let repository = push["repository"]["full_name"].as_str()?;
    let pusher = push["pusher"]["name"].as_str()?;
    Some(format!("{pusher} pushed {commits} commit(s) to {repository} on {branch}"))
}

#[plugin_fn]
pub fn handler(Json(payload): Json<Value>) -> FnResult<Json<Value>> {
    let Some(text) = describe(&payload) else {
        info!("not a push: nothing to post");
        return Ok(Json(json!({ "posted": false })));
    };
    let url = config::get("CHAT_URL")?.ok_or(Error::msg("set CHAT_URL in config.environment"))?;
    let request = HttpRequest::new(url).with_method("POST").with_header("Content-Type", "application/json");
    let status = http::request(&request, Some(json!({ "text": text }).to_string()))?.status_code();
    if status >= 400 {
        // An error fails the delivery, so Annal tries it again later.
        return Err(Error::msg(format!("the chat service answered {status}")).into());
    }
    info!("posted: {text}");
    Ok(Json(json!({ "posted": true, "text": text })))
}
