//! However a file was saved or typed, it means the same or gets a message.

use mcpttd::internals::base::Random;

use crate::site::{CONFIG, GROUP, PROFILE, Site, assert_has, sample};

fn meaning(site: &Site) -> String {
    let directory = site.load().unwrap_or_else(|error| panic!("{error}"));
    let group = &directory.groups()[0];
    let limits = (group.max_participants, group.max_duration);
    format!(
        "{:?} {:?} {:?} {:?} {limits:?}",
        directory.settings,
        directory.peers(),
        directory.users(),
        group.members
    )
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|letter| u8::try_from(letter).unwrap()).collect()
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let clean = meaning(&Site::with_samples());
    for file in [CONFIG, GROUP, PROFILE] {
        let text = sample(file);
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        for bytes in [
            marked.clone().into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
            utf16(&text, u16::to_be_bytes),
        ] {
            assert_eq!(meaning(&Site::with_samples().with(file, bytes)), clean, "{file}");
        }
    }
}

#[test]
fn a_code_page_is_read_when_declared_and_never_guessed() {
    let declared = latin1(&sample(PROFILE).replace("UTF-8", "ISO-8859-1"));
    assert_eq!(meaning(&Site::with_samples().with(PROFILE, declared)), meaning(&Site::with_samples()));
    let fault = Site::with_samples().with(CONFIG, latin1(&sample(CONFIG))).fault();
    assert_eq!(fault, "mcpttd.toml:24: is not valid UTF-8; save the file as UTF-8");
}

#[test]
fn letter_case_spaces_and_markup_change_nothing() {
    let clean = meaning(&Site::with_samples());
    for (file, from, to) in [
        (CONFIG, "mcptt.example", "MCPTT.Example"),
        (CONFIG, "\"sip:", "\"\u{a0} SIP:"),
        (CONFIG, "udp:", " UDP: "),
        (CONFIG, "\"5m\"", "' 300 S '"),
        (GROUP, "gi:", ""),
        (GROUP, ">true<", ">\n True\n<"),
        (GROUP, ">200<", "><![CDATA[2]]>0<!-- <user-priority>1</user-priority> -->&#48;<"),
        (GROUP, "PT1H30M", "P0Y0M0DT0H0M5400.0S"),
        (GROUP, "sip:bob@mcptt", " sip:&#x62;ob@MCPTT"),
        (PROFILE, "<uri-entry>", "<uri-entry>\n\t"),
        (PROFILE, ">true<", ">1<"),
        (PROFILE, "UTF-8", "utf-16"),
    ] {
        assert_eq!(meaning(&Site::edited(file, from, to)), clean, "{from} as {to}");
    }
}

#[test]
fn typographic_quotes_are_named() {
    assert_has(&Site::edited(CONFIG, "\"5m\"", "“5m”").fault(), "typographic quotes");
}

#[test]
fn a_damaged_file_loads_or_is_refused_at_a_line() {
    let mut random = Random::from_number(1);
    let mut refused = 0;
    for file in [CONFIG, GROUP, PROFILE] {
        let mut site = Site::with_samples();
        for _ in 0..200 {
            let mut bytes = sample(file).into_bytes();
            let [start, from] = [(); 2].map(|()| 4 + random.below(bytes.len() as u64 - 12) as usize);
            let piece = bytes[from..from + random.below(8) as usize].to_vec();
            bytes.splice(start..start + random.below(8) as usize, piece);
            site = site.with(file, bytes);
            if let Err(error) = site.load() {
                assert!(error.file.is_some() && error.line.is_some(), "{error}");
                refused += 1;
            }
        }
    }
    assert!(refused > 300, "most damage is noticed, but only {refused} of 600 was");
}
