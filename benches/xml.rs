//! mcptt-info on the hot paths, and its cost as a document grows.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use mcpttd::internals::xml::McpttInfo;

const MEMBER: &str = "sip:bob@mcptt.example";

const INVITE: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0">
  <mcptt-Params>
    <session-type>chat</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@mcptt.example</mcpttURI></mcptt-request-uri>
    <emergency-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></emergency-ind>
    <alert-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></alert-ind>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:f81d4fae-7dec-11d0-a765-00a0c91e6bf6</mcpttString></mcptt-client-id>
  </mcptt-Params>
</mcpttinfo>"#;

fn parse(bytes: &[u8]) -> McpttInfo<'_> {
    McpttInfo::parse(black_box(bytes)).unwrap()
}

/// Times `write` into a reused buffer, having checked that what it writes means `expected`.
fn bench_write(
    criterion: &mut Criterion,
    name: &str,
    expected: &McpttInfo<'_>,
    write: impl Fn(&mut Vec<u8>),
) {
    let mut out = Vec::new();
    write(&mut out);
    assert_eq!(&parse(&out), expected);
    criterion.bench_function(name, |bencher| {
        bencher.iter(|| {
            out.clear();
            write(black_box(&mut out));
        });
    });
}

fn hot_paths(criterion: &mut Criterion) {
    criterion.bench_function("mcptt-info/parse", |bencher| {
        bencher.iter(|| assert_eq!(parse(INVITE.as_bytes()).emergency, Some(true)));
    });
    let mut info = parse(INVITE.as_bytes());
    bench_write(criterion, "mcptt-info/write unedited", &info, |out| info.write(out));
    info.calling_group_id = info.request_uri.replace(MEMBER.into());
    bench_write(criterion, "mcptt-info/write edited", &info, |out| info.write(out));
    let template = info.template();
    bench_write(criterion, "mcptt-info/template", &info, |out| template.write_for(MEMBER, out));
}

/// Throughput must stay level as the count grows.
fn growth(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("mcptt-info/relay");
    for (shape, piece) in [
        ("foreign elements", "<x:a xmlns:x='urn:other' b='c'>\n\n</x:a>"),
        ("blank lines", " \r\n"),
        ("split text", "&#32;<!----><![CDATA[a]]>"),
    ] {
        for count in [100, 1000, 10_000] {
            let filler = piece.repeat(count);
            let text = INVITE
                .replace("</mcptt-Params>", &format!("<mc-org>a{filler}</mc-org>{filler}</mcptt-Params>"));
            assert_eq!(parse(&parse(text.as_bytes()).to_bytes()), parse(text.as_bytes()));
            group.throughput(Throughput::Bytes(text.len() as u64));
            group.bench_function(BenchmarkId::new(shape, count), |bencher| {
                bencher.iter(|| parse(text.as_bytes()).to_bytes());
            });
        }
    }
    group.finish();
}

criterion_group!(benches, hot_paths, growth);
criterion_main!(benches);
