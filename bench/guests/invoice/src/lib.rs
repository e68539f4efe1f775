//! A larger plug-in, which carries the time zone database: it totals an order, dates it and adds a checksum.

use chrono::DateTime;
use chrono_tz::Tz;
use extism_pdk::{plugin_fn, Error, FnResult, Json};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

#[derive(Deserialize)]
struct Order {
    customer: String,
    placed_at: String,
    zone: String,
    lines: Vec<Line>,
}

#[derive(Deserialize)]
struct Line {
    quantity: u64,
    cents: u64,
}

#[derive(Serialize)]
struct Invoice {
    date: String,
    cents: u64,
    checksum: String,
}

#[plugin_fn]
pub fn handler(Json(order): Json<Order>) -> FnResult<Json<Invoice>> {
    let zone: Tz = order.zone.parse().map_err(Error::msg)?;
    let placed_at = DateTime::parse_from_rfc3339(&order.placed_at).map_err(Error::msg)?;
    let date = placed_at.with_timezone(&zone).format("%Y-%m-%d %H:%M %Z").to_string();
    let cents = order.lines.iter().map(|line| line.quantity * line.cents).sum();
    let checksum = format!("{:x}", Sha256::digest(format!("{}|{date}|{cents}", order.customer)));
    Ok(Json(Invoice { date, cents, checksum }))
}
