//! Resource lists, affiliation, service settings and conference events.

use std::time::{Duration, UNIX_EPOCH};

use mcpttd::internals::xml::{
    Affiliation, AffiliationStatus, AnswerMode, ConferenceInfo, ConferenceState, ConferenceUser,
    EndpointStatus, PocEntity, PocSettings, Presence, PresenceForm, PresenceTuple, ResourceList, XmlError,
};

use super::xmllint::select;
use super::{TREACHEROUS, written};

/// 2026-03-01T12:00:00Z.
const NOON: Duration = Duration::from_secs(1_772_366_400);

fn list(inside: &str) -> Result<ResourceList, XmlError> {
    let namespace = "urn:ietf:params:xml:ns:resource-lists";
    ResourceList::parse(format!("<resource-lists xmlns='{namespace}'>{inside}</resource-lists>").as_bytes())
}

#[test]
fn a_called_party_is_the_only_entry_of_all_lists() {
    let bob = "<entry uri=' sip:bob@b?a=1&amp;b=2 '><display-name>Bob</display-name></entry>";
    let lookalikes = "<!-- <entry uri='c'/> --><x:list xmlns:x='urn:other'><entry uri='d'/></x:list>";
    assert_eq!(list(&format!("<list>{lookalikes}{bob}</list>")).unwrap().single(), Some("sip:bob@b?a=1&b=2"));
    let nested =
        list("<list><list><entry uri='a'/></list><entry uri='b'/></list><list><entry uri='c'/></list>")
            .unwrap();
    assert_eq!(nested.entries, ["a", "b", "c"]);
    assert_eq!(nested.single(), None);
    assert_eq!(list("<list/>").unwrap().single(), None);
    assert_eq!(list("<list><entry/></list>"), Err(XmlError::MissingAttribute));
}

#[test]
fn a_written_list_carries_its_uri_as_text() {
    let text = written(|out| ResourceList::write_single(TREACHEROUS, out));
    assert_eq!(select(&text, "/*/*[name()='list']/*[name()='entry']/@uri"), TREACHEROUS);
    assert_eq!(ResourceList::parse(text.as_bytes()).unwrap().single(), Some(TREACHEROUS));
}

fn published(affiliations: &str) -> Result<Presence<'static>, XmlError> {
    let text = format!(
        "<presence xmlns='urn:ietf:params:xml:ns:pidf' xmlns:e='urn:3gpp:ns:mcpttPresInfo:1.0' entity='sip:a@b'>
           <tuple id='urn:uuid:1'><status><basic>open</basic>{affiliations}</status></tuple>
           <e:p-id> 77 </e:p-id>
         </presence>"
    );
    Presence::parse(text.as_bytes(), PresenceForm::PerUser)
}

#[test]
fn a_client_publishes_its_groups() {
    let presence = published(
        "<e:affiliation group='sip:g@b'/><affiliation group='sip:h@b'/><affiliation xmlns='urn:other' group='i'/>",
    );
    let affiliations =
        ["sip:g@b", "sip:h@b"].map(|group| Affiliation { target: group.into(), status: None, expires: None });
    let expected = Presence {
        form: PresenceForm::PerUser,
        entity: "sip:a@b".into(),
        tuples: vec![PresenceTuple { id: "urn:uuid:1".into(), affiliations: affiliations.into() }],
        p_id: Some("77".into()),
    };
    assert_eq!(presence, Ok(expected));
    assert_eq!(published("").unwrap().tuples[0].affiliations, []);
    assert_eq!(published("<e:affiliation client='c'/>"), Err(XmlError::MissingAttribute));
    assert_eq!(published("<e:affiliation group='g' status='maybe'/>"), Err(XmlError::BadValue));
}

#[test]
fn an_expiry_may_be_in_any_time_zone() {
    let expiry = |text: &str| {
        published(&format!("<e:affiliation group='g' expires='{text}'/>"))
            .map(|p| p.tuples[0].affiliations[0].expires)
    };
    for text in [
        "2026-03-01T12:00:00",
        "2026-03-01T12:00:00.000Z",
        "2026-03-01T17:30:00+05:30",
        "2026-03-01T04:00:00-08:00",
    ] {
        assert_eq!(expiry(text), Ok(Some(UNIX_EPOCH + NOON)), "{text}");
    }
    for text in ["3600", "2026-02-30T12:00:00Z", "2026-03-01T12:00:00+ab:cd", "éééa"] {
        assert_eq!(expiry(text), Err(XmlError::BadValue), "{text}");
    }
}

#[test]
fn affiliation_is_written_in_both_forms() {
    let affiliation =
        "/*/*[name()='tuple']/*[name()='status']/*[namespace-uri()='urn:3gpp:ns:mcpttPresInfo:1.0']";
    for (form, target) in [(PresenceForm::PerUser, "group"), (PresenceForm::PerGroup, "client")] {
        let affiliations = vec![Affiliation {
            target: TREACHEROUS.into(),
            status: Some(AffiliationStatus::Deaffiliating),
            expires: Some(UNIX_EPOCH + NOON),
        }];
        let tuples = vec![PresenceTuple { id: TREACHEROUS.into(), affiliations }];
        let presence = Presence { form, entity: TREACHEROUS.into(), tuples, p_id: Some(TREACHEROUS.into()) };
        let text = written(|out| presence.write(out));
        assert_eq!(select(&text, &format!("{affiliation}/@{target}")), TREACHEROUS);
        assert_eq!(select(&text, &format!("{affiliation}/@status")), "deaffiliating");
        assert_eq!(select(&text, &format!("{affiliation}/@expires")), "2026-03-01T12:00:00Z");
        assert_eq!(select(&text, "/*/*[last()][local-name()='p-id']"), TREACHEROUS);
        assert_eq!(Presence::parse(text.as_bytes(), form), Ok(presence));
    }
}

#[test]
fn service_settings_give_each_client_its_answer_mode() {
    let text = "<poc-settings xmlns='urn:oma:params:xml:ns:poc:poc-settings'>
          <entity id='a'><isb-settings/><am-settings><answer-mode> manual </answer-mode></am-settings></entity>
          <entity id='b&amp;'><am-settings><answer-mode>automatic</answer-mode></am-settings></entity>
          <entity id='c'/>
        </poc-settings>";
    let entities = [("a", Some(AnswerMode::Manual)), ("b&", Some(AnswerMode::Automatic)), ("c", None)]
        .map(|(id, answer_mode)| PocEntity { id: id.into(), answer_mode });
    let settings = PocSettings::parse(text.as_bytes()).unwrap();
    assert_eq!(settings.entities, entities);
    let ours = written(|out| settings.write(out));
    assert_eq!(select(&ours, "/*/*[@id='b&']/*[name()='am-settings']/*[name()='answer-mode']"), "automatic");
    assert_eq!(PocSettings::parse(ours.as_bytes()), Ok(settings));
    assert_eq!(PocSettings::parse(text.replace("manual", "never").as_bytes()), Err(XmlError::BadValue));
}

/// RFC 4575 §4.4: `<users>` must say that it is partial too, or it replaces the whole list.
#[test]
fn a_conference_notification_lists_users_and_their_endpoints() {
    let users = [("sip:a@b", EndpointStatus::Connected), (TREACHEROUS, EndpointStatus::Disconnected)]
        .map(|(entity, status)| ConferenceUser { entity, endpoint: entity, status });
    for (state, word) in [(ConferenceState::Full, "full"), (ConferenceState::Partial, "partial")] {
        let text = written(|out| ConferenceInfo { entity: "sip:g@b", version: 7, state }.write(users, out));
        let head =
            "concat(namespace-uri(/*), ' ', /*/@entity, ' ', /*/@version, ' ', /*/@state, ' ', /*/*/@state)";
        assert_eq!(
            select(&text, head),
            format!("urn:ietf:params:xml:ns:conference-info sip:g@b 7 {word} {word}")
        );
        let user = "/*/*[name()='users']/*[name()='user']";
        let status = "*[name()='endpoint'][@entity=../@entity]/*[name()='status']";
        assert_eq!(select(&text, &format!("{user}[@entity='sip:a@b']/{status}")), "connected");
        assert_eq!(select(&text, &format!("{user}[2]/{status}")), "disconnected");
        assert_eq!(select(&text, &format!("{user}[2]/@entity")), TREACHEROUS);
    }
}
