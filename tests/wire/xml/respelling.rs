//! Seeded properties: every spelling of a document means the same, and no damage causes a panic.

use mcpttd::internals::xml::McpttInfo;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::{NAMESPACE, edited, every_field, parse, written, xmllint};

const FOREIGN: &str = "<x:alert-ind xmlns:x='urn:other'>\n\n<emergency-ind>0</emergency-ind></x:alert-ind>";

fn meaning() -> McpttInfo<'static> {
    McpttInfo {
        session_type: Some("chat".into()),
        request_uri: Some("sip:fire@b?a=1&b=2".into()),
        calling_user_id: Some("tel:+15550100".into()),
        emergency: Some(true),
        alert: Some(false),
        mc_org: Some("Sécurité <civile> 🚒".into()),
        urgency: Some("high".into()),
        ..McpttInfo::default()
    }
}

/// Spells [`meaning`] in a way that the seed chooses.
struct Speller {
    random: ChaCha8Rng,
    prefix: &'static str,
}

impl Speller {
    fn new(seed: u64) -> Self {
        let mut speller = Self { random: ChaCha8Rng::seed_from_u64(seed), prefix: "" };
        speller.prefix = speller.pick(&["", "m:", "mcpttinfo:"]);
        speller
    }

    fn below(&mut self, bound: usize) -> usize {
        self.random.next_u32() as usize % bound
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn gap(&mut self) -> &'static str {
        self.pick(&[
            "",
            "",
            " ",
            "\r\n\t",
            "\n\n",
            "\r\n \r\n\r\n",
            "<!-- <alert-ind>1</alert-ind> -->",
            "\n<?a b?>\n",
        ])
    }

    fn text(&mut self, value: &str) -> String {
        let plain = self.below(2) == 0;
        let spell = |character: char| match (if plain { 4 } else { self.below(8) }, character) {
            (0, _) => format!("&#{};", u32::from(character)),
            (1, _) => format!("&#x{:X};", u32::from(character)),
            (2, _) => format!("<![CDATA[{character}]]>"),
            (_, '&') => "&amp;".into(),
            (_, '<') => "&lt;".into(),
            (3, _) => format!("<!---->{character}"),
            _ => character.into(),
        };
        value.chars().map(spell).collect()
    }

    fn element(&mut self, name: &str, attributes: &str, content: &str) -> String {
        let (prefix, before, after, space) =
            (self.prefix, self.gap(), self.gap(), self.pick(&["", " ", "\n"]));
        format!("<{prefix}{name}{attributes}{space}>{before}{content}{after}</{prefix}{name}{space}>")
    }

    fn field(&mut self, name: &str, wrapper: Option<&str>, spellings: &[&str]) -> String {
        let spelling = self.pick(spellings);
        let text = self.text(spelling);
        match wrapper.filter(|_| self.below(3) > 0) {
            Some(wrapper) => {
                let protection = self.pick(&["", " type=\"Normal\"", "\ntype = 'Norm&#97;l'"]);
                let wrapped = self.element(wrapper, "", &text);
                self.element(name, protection, &wrapped)
            }
            None => self.element(name, "", &text),
        }
    }

    fn document(&mut self) -> String {
        let urgency = self.field("urgency-ind", None, &["high"]);
        let mut children = vec![
            self.field("session-type", None, &["chat"]),
            self.field("mcptt-request-uri", Some("mcpttURI"), &["sip:fire@b?a=1&b=2"]),
            self.field("mcptt-calling-user-id", Some("mcpttURI"), &["tel:+15550100"]),
            self.field("emergency-ind", Some("mcpttBoolean"), &["true", "True", "1"]),
            self.field("alert-ind", Some("mcpttBoolean"), &["false", "False", "0"]),
            self.field("mc-org", None, &["Sécurité <civile> 🚒"]),
            self.element("anyExt", "", &urgency),
            format!("<{}originated-by/>", self.prefix),
        ];
        let repeated = self.below(children.len());
        children.extend([children[repeated].clone(), FOREIGN.to_owned()]);
        let mut params = String::new();
        while !children.is_empty() {
            params += &children.swap_remove(self.below(children.len()));
            params += self.gap();
        }
        let params = self.element("mcptt-Params", "", &params);
        let namespace = match self.prefix.strip_suffix(':') {
            Some(prefix) => {
                format!(" xmlns:{prefix}='{NAMESPACE}'{}", self.pick(&["", " xmlns='urn:other'"]))
            }
            None => self.pick(&["", &format!(" xmlns=\"{NAMESPACE}\"")]).to_owned(),
        };
        let prolog = self.pick(&["", "\u{FEFF}", "<?xml version='1.0' encoding='utf-8' standalone='yes' ?>"]);
        format!("{prolog}{}{}{}", self.gap(), self.element("mcpttinfo", &namespace, &params), self.gap())
    }
}

fn set_every_field(info: &mut McpttInfo<'_>) {
    *info = McpttInfo { source: info.source.clone(), ..every_field() };
}

#[test]
fn every_spelling_means_the_same() {
    for seed in 0..500 {
        let text = Speller::new(seed).document();
        assert_eq!(parse(&text), meaning(), "seed {seed}: {text}");
    }
}

#[test]
fn every_spelling_can_be_edited() {
    let edits: [fn(&mut McpttInfo<'_>); 3] = [
        |_| {},
        set_every_field,
        |info| *info = McpttInfo { source: info.source.clone(), ..McpttInfo::default() },
    ];
    for seed in 0..200 {
        let text = Speller::new(seed).document();
        for edit in edits {
            let relayed = edited(&text, edit);
            let ours = relayed.replace(FOREIGN, "<foreign/>");
            assert_ne!(ours, relayed, "seed {seed}: the foreign element changed");
            assert!(ours.split('\n').all(|line| !line.trim().is_empty()), "seed {seed}: {relayed}");
            assert_eq!(edited(&relayed, |_| {}), relayed, "seed {seed}: a second hop changed it");
            if seed < 10 {
                xmllint::run(&["--noout"], &text).and(xmllint::run(&["--noout"], &relayed)).unwrap();
            }
        }
    }
}

#[test]
fn a_damaged_document_is_refused_or_relayed_with_its_meaning() {
    let mut accepted = 0;
    for seed in 0..3000 {
        let mut speller = Speller::new(seed);
        let mut bytes = speller.document().into_bytes();
        let start = speller.below(bytes.len());
        let end = bytes.len().min(start + speller.pick(&[0, 1, 1, 2, 30]));
        let damage = speller
            .pick(&["", "<", ">", "/", "&", "'", "\"", ":", "=", " ", "\n\n", "é", "<a/>", "<!", "<?"]);
        bytes.splice(start..end, damage.bytes());
        let Ok(info) = McpttInfo::parse(&bytes) else { continue };
        accepted += 1;
        assert_eq!(parse(&written(|out| info.write(out))), info, "seed {seed}");
        edited(str::from_utf8(&bytes).unwrap(), set_every_field);
    }
    assert!((100..2900).contains(&accepted), "{accepted} accepted: one of the outcomes is hardly tested");
}
