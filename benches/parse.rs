//! The SIP and multipart parsers. `--features rivals` adds `rsip` and `ezk-sip-types`, each reading the
//! same fields of the same INVITE.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use mcpttd::wire::multipart::Multipart;
use mcpttd::wire::sip::{
    CSeq, Frame, HeaderName, HeaderSlots, Message, NameAddr, StartLine, Uri, Via, canonical_identity, frame,
    peek_call_id,
};

const MULTIPART: &str = "multipart/mixed;boundary=mcptt";
const CALL_ID: &str = "8f14e45fceea167a5a36@127.0.0.1";

const SDP: &str = "v=0\r\n\
    o=- 1 1 IN IP4 127.0.0.1\r\n\
    s=-\r\n\
    c=IN IP4 127.0.0.1\r\n\
    t=0 0\r\n\
    m=audio 40000 RTP/AVP 99\r\n\
    i=speech\r\n\
    a=rtpmap:99 AMR-WB/16000\r\n\
    m=application 40002 udp MCPTT\r\n\
    a=fmtp:MCPTT mc_queueing;mc_priority=5\r\n";

const MCPTT_INFO: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n\
    <mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\"><mcptt-Params>\
    <session-type>chat</session-type>\
    <mcptt-request-uri type=\"Normal\"><mcpttURI>sip:fire@mcptt.example</mcpttURI></mcptt-request-uri>\
    </mcptt-Params></mcpttinfo>";

/// A client's INVITE to a chat group, with `filler` more header fields of 500 bytes each.
fn invite(filler: usize) -> Vec<u8> {
    let filler = format!("X-Filler: {}\r\n", "x".repeat(488)).repeat(filler);
    let body = body(SDP);
    let length = body.len();
    format!(
        "INVITE sip:originating@mcptt.example SIP/2.0\r\n\
         Via: SIP/2.0/UDP 127.0.0.1:5071;branch=z9hG4bK6d1a52c07be94f38\r\n\
         Max-Forwards: 70\r\n\
         From: <sip:alice@ims.example>;tag=c9f0f895fb98\r\n\
         To: <sip:fire@mcptt.example>\r\n\
         Call-ID: {CALL_ID}\r\n\
         CSeq: 1 INVITE\r\n\
         Contact: <sip:alice@127.0.0.1:5071>;+g.3gpp.mcptt\r\n\
         Accept-Contact: *;+g.3gpp.mcptt;require;explicit\r\n\
         Accept-Contact: *;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\";require;explicit\r\n\
         P-Asserted-Identity: <sip:alice@ims.example>\r\n\
         P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt\r\n\
         Supported: timer, 100rel\r\n\
         Session-Expires: 1800\r\n\
         {filler}\
         Content-Type: {MULTIPART}\r\n\
         Content-Length: {length}\r\n\
         \r\n\
         {body}"
    )
    .into_bytes()
}

fn body(sdp: &str) -> String {
    format!(
        "--mcptt\r\nContent-Type: application/sdp\r\n\r\n{sdp}\r\n\
         --mcptt\r\nContent-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n{MCPTT_INFO}\r\n\
         --mcptt--\r\n"
    )
}

/// What a server reads of every request.
#[derive(Debug, PartialEq)]
struct Fields<'a> {
    target: Option<&'a str>,
    branch: Option<&'a str>,
    from_tag: Option<&'a str>,
    to_user: Option<&'a str>,
    call_id: &'a str,
    cseq: u32,
    body: &'a [u8],
}

impl Fields<'_> {
    fn check(self) {
        let expected = Fields {
            target: Some("originating"),
            branch: Some("z9hG4bK6d1a52c07be94f38"),
            from_tag: Some("c9f0f895fb98"),
            to_user: Some("fire"),
            call_id: CALL_ID,
            cseq: 1,
            body: b"--mcptt",
        };
        assert_eq!(Fields { body: &self.body[..expected.body.len()], ..self }, expected);
    }
}

fn read_fields(bytes: &[u8]) {
    let mut slots = HeaderSlots::new();
    let message = Message::parse(bytes, &mut slots).unwrap();
    let StartLine::Request { uri, .. } = message.start() else { panic!("not a request") };
    let headers = message.headers();
    let get = |name| headers.get(name).unwrap();
    Fields {
        target: Uri::parse(uri).unwrap().user(),
        branch: Via::parse(headers.list(HeaderName::Via).next().unwrap()).unwrap().branch(),
        from_tag: NameAddr::parse(get(HeaderName::From)).unwrap().tag(),
        to_user: NameAddr::parse(get(HeaderName::To)).unwrap().uri().user(),
        call_id: get(HeaderName::CallId),
        cseq: CSeq::parse(get(HeaderName::CSeq)).unwrap().number,
        body: message.body(),
    }
    .check();
}

#[cfg(feature = "rivals")]
mod rivals {
    use bytes::Bytes;

    use super::Fields;

    pub fn rsip(bytes: &[u8]) {
        use rsip::prelude::*;

        let request = rsip::Request::try_from(bytes).unwrap();
        let via = request.via_header().unwrap().typed().unwrap();
        let from = request.from_header().unwrap().typed().unwrap();
        let to = request.to_header().unwrap().typed().unwrap();
        Fields {
            target: request.uri.user(),
            branch: via.branch().map(|branch| branch.value()),
            from_tag: from.tag().map(|tag| tag.value()),
            to_user: to.uri.user(),
            call_id: request.call_id_header().unwrap().value(),
            cseq: request.cseq_header().unwrap().typed().unwrap().seq,
            body: &request.body,
        }
        .check();
    }

    pub fn ezk(bytes: &Bytes) {
        use ezk_sip_types::header::typed::{CSeq, CallID, FromTo, Via};
        use ezk_sip_types::msg::{Line, PullParser, RequestLine};
        use ezk_sip_types::parse::Parse;
        use ezk_sip_types::uri::{SipUri, SipUriUserPart};
        use ezk_sip_types::{Headers, Name};

        fn user(uri: &SipUri) -> Option<&str> {
            if let SipUriUserPart::User(user) = &uri.user_part { Some(user) } else { None }
        }

        let mut parser = PullParser::new(bytes, 0);
        let mut lines = parser.by_ref().map(|line| str::from_utf8(line.unwrap()).unwrap());
        let (_, start) = RequestLine::parse(bytes)(lines.next().unwrap()).unwrap();
        let mut headers = Headers::new();
        for line in lines {
            let (_, line) = Line::parse(bytes, line).unwrap();
            headers.insert(line.name, line.value);
        }
        Fields {
            target: user(&start.uri),
            branch: headers.get_named::<Via>().unwrap().params.get_val("branch").map(|branch| &**branch),
            from_tag: headers.get::<FromTo>(Name::FROM).unwrap().tag.as_deref(),
            to_user: user(&headers.get::<FromTo>(Name::TO).unwrap().uri.uri),
            call_id: &headers.get_named::<CallID>().unwrap().0,
            cseq: headers.get_named::<CSeq>().unwrap().cseq,
            body: &bytes[parser.head_end()..],
        }
        .check();
    }
}

fn mcptt_invite(criterion: &mut Criterion) {
    let bytes = bytes::Bytes::from(invite(0));
    let mut group = criterion.benchmark_group("invite");
    group.bench_function("fields/mcpttd", |b| b.iter(|| read_fields(black_box(&bytes))));
    #[cfg(feature = "rivals")]
    {
        group.bench_function("fields/rsip", |b| b.iter(|| rivals::rsip(black_box(&bytes))));
        group.bench_function("fields/ezk-sip-types", |b| b.iter(|| rivals::ezk(black_box(&bytes))));
    }
    group.bench_function("lines", |b| {
        b.iter(|| {
            let mut slots = HeaderSlots::new();
            assert_eq!(Message::parse(black_box(&bytes), &mut slots).unwrap().headers().iter().len(), 15);
        });
    });
    group.bench_function("peek_call_id", |b| {
        b.iter(|| assert_eq!(peek_call_id(black_box(&bytes)), Some(CALL_ID.as_bytes())));
    });
    group.bench_function("frame", |b| {
        b.iter(|| assert_eq!(frame(black_box(&bytes)), Ok(Frame::Message { length: bytes.len() })));
    });
    group.bench_function("canonical_identity", |b| {
        let identity = "sip:alice@ims.example";
        b.iter(|| assert_eq!(canonical_identity(black_box(identity)).as_deref(), Some(identity)));
    });
}

fn message_sizes(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("message_bytes");
    for bytes in [0, 6, 24, 110].map(invite) {
        group.throughput(Throughput::Bytes(bytes.len() as u64));
        group.bench_function(BenchmarkId::from_parameter(bytes.len()), |b| {
            b.iter(|| read_fields(black_box(&bytes)));
        });
    }
}

fn multipart_sizes(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("multipart_bytes");
    for sdp in [1, 30, 300].map(|copies| SDP.repeat(copies)) {
        let body = body(&sdp).into_bytes();
        group.throughput(Throughput::Bytes(body.len() as u64));
        group.bench_function(BenchmarkId::from_parameter(body.len()), |b| {
            b.iter(|| {
                let parts = Multipart::parse(black_box(MULTIPART), black_box(&body)).unwrap();
                assert!(parts.map(|part| part.unwrap().content.len()).eq([sdp.len(), MCPTT_INFO.len()]));
            });
        });
    }
}

criterion_group!(benches, mcptt_invite, message_sizes, multipart_sizes);
criterion_main!(benches);
