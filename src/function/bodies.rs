//! MCPTT's MIME bodies: recognised in every spelling, sent in the published one.

use super::Incoming;
use crate::stack::{Draft, Part, SDP};
use crate::wire::xml::McpttInfo;

pub mod media_type {
    pub const INFO: &str = "application/vnd.3gpp.mcptt-info+xml";
    pub const LOCATION: &str = "application/vnd.3gpp.mcptt-location-info+xml";
    pub const RESOURCE_LISTS: &str = "application/resource-lists+xml";
    pub const CONFERENCE_INFO: &str = "application/conference-info+xml";
    pub const PIDF: &str = "application/pidf+xml";
    pub const POC_SETTINGS: &str = "application/poc-settings+xml";
}

/// Each subtype that we know, less any `+xml`, and the type that it stands for. The odd ones are
/// from drafts of TS 24.379.
const SPELLINGS: [(&str, &str); 8] = [
    ("vnd.3gpp.mcptt-info", media_type::INFO),
    ("g.3gpp.mcptt-info", media_type::INFO),
    ("vnd.3gpp.mcptt-location-info", media_type::LOCATION),
    ("vnd.3gpp.location-info", media_type::LOCATION),
    ("resource-lists", media_type::RESOURCE_LISTS),
    ("conference-info", media_type::CONFERENCE_INFO),
    ("pidf", media_type::PIDF),
    ("poc-settings", media_type::POC_SETTINGS),
];

/// The published name of a part's type, if it is one of ours.
pub(super) fn published_type(part: &Part<'_>) -> Option<&'static str> {
    if let Some(published) = [SDP, media_type::INFO].into_iter().find(|common| *common == part.content_type) {
        return Some(published).filter(|published| *published != SDP);
    }
    let (kind, subtype) = part.content_type.split(';').next()?.split_once('/')?;
    let subtype = subtype.trim();
    let bare = subtype
        .rsplit_once('+')
        .filter(|(_, suffix)| suffix.eq_ignore_ascii_case("xml"))
        .map_or(subtype, |(bare, _)| bare);
    let known = SPELLINGS.iter().find(|(spelling, _)| spelling.eq_ignore_ascii_case(bare))?;
    kind.trim().eq_ignore_ascii_case("application").then_some(known.1)
}

pub trait Bodies {
    fn info(&mut self, info: &McpttInfo<'_>) -> &mut Self;

    /// Every part of `incoming` but its SDP, with `info` in place of its mcptt-info. Parts that we
    /// do not know stay byte for byte.
    fn bodies_of(&mut self, incoming: &Incoming<'_>, info: Option<&McpttInfo<'_>>) -> &mut Self;
}

impl Bodies for Draft {
    fn info(&mut self, info: &McpttInfo<'_>) -> &mut Self {
        self.part_with(media_type::INFO, "", |out| info.write(out))
    }

    fn bodies_of(&mut self, incoming: &Incoming<'_>, mut info: Option<&McpttInfo<'_>>) -> &mut Self {
        for part in incoming.body.parts().iter().filter(|part| !part.is(SDP)) {
            match published_type(part) {
                // A second one could name another caller than the one that we vouch for.
                Some(media_type::INFO) => {
                    let Some(info) = info.take() else { continue };
                    // A fan-out hands over fields that were never parsed, beside the text made of them.
                    let as_written = !info.was_parsed()
                        && incoming.info.as_ref().is_some_and(|own| std::ptr::eq(own, info));
                    let write = |out: &mut Vec<u8>| {
                        if as_written { out.extend_from_slice(part.content) } else { info.write(out) }
                    };
                    self.part_with(media_type::INFO, part.raw_headers, write);
                }
                published => {
                    _ = self.part(Part { content_type: published.unwrap_or(part.content_type), ..*part })
                }
            }
        }
        info.map(|info| self.info(info));
        self
    }
}
