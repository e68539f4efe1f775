//! Schedule trigger: fetches CHECK_URL, and fails unless it answers with a 2xx status.

use extism_pdk::{config, http, info, plugin_fn, Error, FnResult, HttpRequest, Json};
use serde_json::{json, Value};

#[plugin_fn]
pub fn handler(Json(tick): Json<Value>) -> FnResult<Json<Value>> {
    let url = config::get("CHECK_URL")?.ok_or(Error::msg("set CHECK_URL in config.environment"))?;
    let status = http::request::<()>(&HttpRequest::new(url), None)?.status_code();
    if !(200..300).contains(&status) {
        return Err(Error::msg(format!("the site answered {status}")).into());
    }
    info!("the site is up");
    Ok(Json(json!({ "status": status, "scheduled_time": tick["scheduled_time"] })))
}
