//! The multipart parser.

use mcpttd::wire::multipart::MultipartError::{self, *};
use mcpttd::wire::multipart::{MAX_PARTS, Multipart, header_fields, is_multipart, media_type_is};
use proptest::prelude::*;
use proptest::sample::select;

use crate::sip::seeded;

const MIXED: &str = "multipart/mixed;boundary=b";

fn contents(content_type: &str, body: &str) -> Result<Vec<String>, MultipartError> {
    let parts = Multipart::parse(content_type, body.as_bytes())?;
    parts.map(|part| Ok(String::from_utf8(part?.content.to_vec()).unwrap())).collect()
}

#[test]
fn only_a_whole_delimiter_line_ends_a_part() {
    let content = "a--b\r\n--bb\r\n--b--x\r\n--b x\r\n--B\r\n\n--b\r\n";
    assert_eq!(contents(MIXED, &format!("--b\r\n\r\n{content}\r\n--b--")).unwrap(), [content]);
}

#[test]
fn a_part_may_lack_headers_content_or_both() {
    let body = "--b\r\n\r\nbare\r\n--b\r\nA: 1\r\n\r\n--b\r\nA: 1\r\n\r\n\r\n--b\r\n\r\n--b\r\n--b--";
    assert_eq!(contents(MIXED, body).unwrap(), ["bare", "", "", "", ""]);
}

#[test]
fn part_headers_are_kept_as_they_came() {
    let head = "content-ID:<a@b>\r\nCONTENT-TYPE :\r\n application/sdp \r\n";
    let body = format!("--b\r\n{head}\r\nContent-Type: text/plain\r\n--b--");
    let part = Multipart::parse(MIXED, body.as_bytes()).unwrap().next().unwrap().unwrap();
    assert_eq!((part.content_type, part.raw_headers), (Some("application/sdp"), head));
    let fields: Vec<_> = header_fields(part.raw_headers).collect();
    assert_eq!(fields, [("content-ID", "<a@b>"), ("CONTENT-TYPE", "application/sdp")]);
}

#[test]
fn a_stated_length_settles_only_the_last_line_ends() {
    for (length, sent, content) in [
        ("3", "v=0\r\n", "v=0"),
        ("  5", "v=0\r\n", "v=0\r\n"),
        ("3", "v=0\r\n\r\n", "v=0"),
        ("1", "v=0\r\n", "v=0"),
        ("999", "v=0\r\n", "v=0"),
        ("many", "v=0\r\n", "v=0"),
    ] {
        let body = format!("--b\r\nContent-Length: {length}\r\n\r\n{sent}--b--");
        assert_eq!(contents(MIXED, &body).unwrap(), [content], "{body:?}");
    }
}

#[test]
fn malformed_bodies() {
    let too_long = format!("{MIXED}{}", "b".repeat(70));
    for (content_type, body, expected) in [
        ("application/sdp;boundary=b", "--b\r\n\r\n--b--", NotMultipart),
        ("multipart/mixed", "--\r\n\r\n----", BadBoundary),
        ("multipart/mixed;boundary=\"\"", "--\r\n\r\n----", BadBoundary),
        (&too_long, "", BadBoundary),
        (MIXED, "", NoParts),
        (MIXED, "--b--", NoParts),
        (MIXED, "--c\r\n\r\n--c--", NoParts),
        (MIXED, "--b\r\n\r\ncut sho", Unterminated),
        (MIXED, "--b\r\n\r\na\r\n--b\r\n", Unterminated),
        (MIXED, "--b\r\nv=0\r\n--b--", BadPartHeader),
        (MIXED, "--b\r\nA: 1\nB: 2\r\n\r\n\r\n--b--", BadPartHeader),
    ] {
        assert_eq!(contents(content_type, body), Err(expected), "{body:?}");
    }
}

#[test]
fn parts_are_bounded_and_an_error_is_the_last_item() {
    let with_parts = |count| "--b\r\n\r\nx\r\n".repeat(count) + "--b--";
    assert_eq!(contents(MIXED, &with_parts(MAX_PARTS)).unwrap().len(), MAX_PARTS);
    assert_eq!(contents(MIXED, &with_parts(MAX_PARTS + 1)), Err(TooManyParts));
    assert_eq!(Multipart::parse(MIXED, with_parts(100).as_bytes()).unwrap().count(), MAX_PARTS + 1);
}

#[test]
fn media_types() {
    for (value, expected) in [
        ("application/sdp", true),
        (" Application\r\n / SDP ; charset=utf-8", true),
        ("application/sdp+xml", false),
        ("application/sd", false),
        ("applications/sdp", false),
        ("text/plain;x=application/sdp", false),
    ] {
        assert_eq!(media_type_is(value, "application/sdp"), expected, "{value}");
    }
    assert_eq!(["MULTIPART /related", "multiparty/x", "multipart"].map(is_multipart), [true, false, false]);
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn binary_parts_survive_any_spelling(
        parts in prop::collection::vec(
            (prop::collection::vec(select(&b"\r\n\r\n--b\0\xff "[..]), 0..40), 0..3),
            1..5,
        ),
        parameter in select(&[";boundary=b.1", "; BOUNDARY=\"b.1\"", ";x=\";boundary=b\" ;\r\n boundary = b.1"][..]),
        preamble in select(&["", "\r\n", "Preamble --b.1\r\n"][..]),
        padding in select(&["", " ", "\t "][..]),
        epilogue in select(&["", "\r\n", "\r\nEpilogue\r\n--b.1\r\n"][..]),
    ) {
        let mut body = preamble.as_bytes().to_vec();
        for (content, style) in &parts {
            let head = match style {
                0 => String::new(),
                1 => "Content-Type: application/mikey\r\n".to_owned(),
                _ => format!("Content-Length: {}\r\n", content.len()),
            };
            body.extend([format!("--b.1{padding}\r\n{head}\r\n").as_bytes(), content, b"\r\n"].concat());
        }
        body.extend(format!("--b.1--{padding}{epilogue}").bytes());
        let content_type = format!("multipart/mixed{parameter}");
        let read: Vec<_> = Multipart::parse(&content_type, &body)?.map(|part| part.unwrap().content).collect();
        prop_assert_eq!(read, parts.iter().map(|(content, _)| &content[..]).collect::<Vec<_>>());
    }
}
