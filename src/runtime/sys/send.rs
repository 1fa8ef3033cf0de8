//! `sendmmsg`, with a chosen source address and segmentation offload.

use std::cell::Cell;
use std::io;
use std::marker::PhantomData;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};

use super::{NAME_BYTES, Plain, address, check, control_align, empty_header};

/// What one message header points to.
struct Envelope {
    socket: RawFd,
    name: [u8; NAME_BYTES],
    name_bytes: usize,
    /// Room for a source address and a segment size.
    control: [u8; 64],
    control_bytes: usize,
    segments: usize,
}

impl Envelope {
    fn add_control(&mut self, level: i32, kind: i32, data: impl Plain) {
        // SAFETY: the header is made of integers.
        let mut header: libc::cmsghdr = unsafe { std::mem::zeroed() };
        let length = size_of_val(&header) + size_of_val(&data);
        (header.cmsg_len, header.cmsg_level, header.cmsg_type) = (length as _, level, kind);
        let (head, tail) = self.control[self.control_bytes..][..length].split_at_mut(size_of_val(&header));
        head.copy_from_slice(header.as_bytes());
        tail.copy_from_slice(data.as_bytes());
        self.control_bytes += control_align(length);
    }

    fn set_source(&mut self, source: IpAddr) {
        match source {
            IpAddr::V4(ip) => {
                let (ipi_spec_dst, ipi_addr) =
                    (address::to_in_addr(ip), address::to_in_addr(Ipv4Addr::UNSPECIFIED));
                let info = libc::in_pktinfo { ipi_ifindex: 0, ipi_spec_dst, ipi_addr };
                self.add_control(libc::SOL_IP, libc::IP_PKTINFO, info);
            }
            IpAddr::V6(ip) => {
                let info =
                    libc::in6_pktinfo { ipi6_addr: libc::in6_addr { s6_addr: ip.octets() }, ipi6_ifindex: 0 };
                self.add_control(libc::SOL_IPV6, libc::IPV6_PKTINFO, info);
            }
        }
    }
}

/// The storage behind [`Packets`], kept so that a batch allocates nothing.
#[derive(Default)]
pub struct SendBatch {
    envelopes: Vec<Envelope>,
    vectors: Vec<libc::iovec>,
    headers: Vec<libc::mmsghdr>,
}

impl SendBatch {
    pub fn start(&mut self) -> Packets<'_> {
        self.envelopes.clear();
        self.vectors.clear();
        self.headers.clear();
        Packets { batch: self, borrowed: PhantomData }
    }
}

/// Packets ready for the kernel. Their sockets and bytes stay borrowed for `'a`.
pub struct Packets<'a> {
    batch: &'a mut SendBatch,
    /// Invariant, so that nothing shorter-lived than the batch can be added to it.
    borrowed: PhantomData<Cell<&'a [u8]>>,
}

impl<'a> Packets<'a> {
    /// Adds one packet. Several `segments` leave as one datagram each: they must be of one size,
    /// except that the last may be shorter.
    pub fn push(
        &mut self,
        socket: BorrowedFd<'a>,
        source: Option<IpAddr>,
        to: SocketAddr,
        segments: impl IntoIterator<Item = &'a [u8]>,
    ) {
        let SendBatch { envelopes, vectors, headers } = &mut *self.batch;
        headers.clear();
        let first = vectors.len();
        let vector =
            |bytes: &[u8]| libc::iovec { iov_base: bytes.as_ptr().cast_mut().cast(), iov_len: bytes.len() };
        vectors.extend(segments.into_iter().map(vector));
        let mut name = [0; NAME_BYTES];
        let name_bytes = address::encode(to, &mut name);
        let (socket, segments) = (socket.as_raw_fd(), vectors.len() - first);
        let mut envelope = Envelope { socket, name, name_bytes, control: [0; _], control_bytes: 0, segments };
        if let Some(source) = source {
            envelope.set_source(source);
        }
        if segments > 1 {
            envelope.add_control(libc::SOL_UDP, libc::UDP_SEGMENT, vectors[first].iov_len as u16);
        }
        envelopes.push(envelope);
    }

    pub fn count(&self) -> usize {
        self.batch.envelopes.len()
    }

    /// How many datagrams packet `index` makes.
    pub fn segments(&self, index: usize) -> usize {
        self.batch.envelopes[index].segments
    }

    /// How many packets, from `first` on, share its socket.
    pub fn run_length(&self, first: usize) -> usize {
        let rest = &self.batch.envelopes[first..];
        rest.iter().take_while(|envelope| envelope.socket == rest[0].socket).count()
    }

    /// The socket and header of packet `index`, valid until the next [`Packets::push`].
    pub fn message(&mut self, index: usize) -> (RawFd, *const libc::msghdr) {
        self.link();
        (self.batch.envelopes[index].socket, &raw const self.batch.headers[index].msg_hdr)
    }

    /// Sends, without blocking, the run that starts at `first`. Returns how many packets went, or
    /// why the first did not.
    pub fn send_run(&mut self, first: usize) -> io::Result<usize> {
        self.link();
        let (socket, count) = (self.batch.envelopes[first].socket, self.run_length(first) as u32);
        let headers = self.batch.headers[first..].as_mut_ptr();
        // SAFETY: there are `count` headers, which point into the batch and at bytes borrowed for 'a.
        check(unsafe { libc::sendmmsg(socket, headers, count, libc::MSG_DONTWAIT as _) })
    }

    /// Makes the headers. This waits until the vectors that they point into have stopped growing.
    fn link(&mut self) {
        let SendBatch { envelopes, vectors, headers } = &mut *self.batch;
        if !headers.is_empty() {
            return;
        }
        let mut next_vector = vectors.as_mut_ptr();
        headers.extend(envelopes.iter().map(|envelope| {
            let mut header = empty_header();
            header.msg_name = envelope.name.as_ptr().cast_mut().cast();
            header.msg_namelen = envelope.name_bytes as _;
            header.msg_control = envelope.control.as_ptr().cast_mut().cast();
            header.msg_controllen = envelope.control_bytes as _;
            header.msg_iov = next_vector;
            header.msg_iovlen = envelope.segments as _;
            next_vector = next_vector.wrapping_add(envelope.segments);
            libc::mmsghdr { msg_hdr: header, msg_len: 0 }
        }));
    }
}
