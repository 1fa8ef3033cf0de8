//! `xs:dateTime`, from 1970 to 9999.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::XmlError;

/// 9999-12-31T23:59:59Z.
const LATEST: Duration = Duration::from_secs(253_402_300_799);

/// A time without a zone is taken as UTC.
pub(super) fn parse(text: &str) -> Result<SystemTime, XmlError> {
    if !text.is_ascii() {
        return Err(XmlError::BadValue);
    }
    let utc = |text| humantime::parse_rfc3339_weak(text).ok();
    let time = match text.split_at(text.len().saturating_sub("+hh:mm".len())) {
        (local, zone) if zone.starts_with(['+', '-']) => utc(local).and_then(|local| to_utc(local, zone)),
        _ => utc(text),
    };
    time.ok_or(XmlError::BadValue)
}

fn to_utc(local: SystemTime, zone: &str) -> Option<SystemTime> {
    let (sign, offset) = zone.split_at(1);
    let (hours, minutes) = offset.split_once(':')?;
    let offset = Duration::from_secs(hours.parse::<u64>().ok()? * 3600 + minutes.parse::<u64>().ok()? * 60);
    if sign == "+" { local.checked_sub(offset) } else { local.checked_add(offset) }
}

/// In UTC, to the second. A time out of range becomes the nearest that is not.
pub(super) fn format(time: SystemTime) -> String {
    humantime::format_rfc3339_seconds(time.clamp(UNIX_EPOCH, UNIX_EPOCH + LATEST)).to_string()
}
