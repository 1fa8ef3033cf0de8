//! Each XML body that we read. Whatever is read, edited and written must read back the same.

#![no_main]

use std::time::{Duration, UNIX_EPOCH};

use mcpttd::internals::xml::{McpttInfo, PocSettings, Presence, PresenceForm, ResourceList};

const MARKUP: &str = "sip:]]><a b=\"&\">\r\n\r\n--@mcptt.example";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(info) = McpttInfo::parse(bytes) {
        mcptt_info(info);
    }
    for form in [PresenceForm::PerUser, PresenceForm::PerGroup] {
        if let Ok(mut presence) = Presence::parse(bytes, form) {
            // We write whole seconds, from 1970 to 9999.
            let affiliations = presence.tuples.iter_mut().flat_map(|tuple| &mut tuple.affiliations);
            for time in affiliations.filter_map(|affiliation| affiliation.expires.as_mut()) {
                let seconds = time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
                *time = UNIX_EPOCH + Duration::from_secs(seconds.min(253_402_300_799));
            }
            assert_eq!(Presence::parse(&written(|out| presence.write(out)), form), Ok(presence));
        }
    }
    if let Ok(settings) = PocSettings::parse(bytes) {
        assert_eq!(PocSettings::parse(&written(|out| settings.write(out))), Ok(settings));
    }
    if let Some(uri) = ResourceList::parse(bytes).ok().as_ref().and_then(ResourceList::single) {
        let again = ResourceList::parse(&written(|out| ResourceList::write_single(uri, out)));
        assert_eq!(again.expect("our own list").single(), Some(uri));
    }
});

fn mcptt_info(mut info: McpttInfo<'_>) {
    let reads_back = |info: &McpttInfo<'_>| assert_eq!(McpttInfo::parse(&info.to_bytes()).as_ref(), Ok(info));
    reads_back(&info);

    // As a function edits it: some fields go, some change and some are new.
    (info.encrypted, info.group_keys, info.access_token, info.client_id) = (false, false, None, None);
    (info.emergency, info.calling_user_id) = (Some(info.emergency != Some(true)), Some(MARKUP.into()));
    info.release_reason = Some(MARKUP.into());
    reads_back(&info);

    let for_member = written(|out| info.template().write_for(MARKUP, out));
    info.request_uri = Some(MARKUP.into());
    assert_eq!(McpttInfo::parse(&for_member).as_ref(), Ok(&info));
}

fn written(write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut out = Vec::new();
    write(&mut out);
    out
}
