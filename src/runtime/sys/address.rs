//! Socket addresses as the kernel writes them.

use std::net::{Ipv4Addr, SocketAddr, SocketAddrV6};

use super::Plain;

pub fn decode(name: &[u8]) -> Option<SocketAddr> {
    match i32::from(u16::read(name)?) {
        libc::AF_INET => {
            let raw = libc::sockaddr_in::read(name)?;
            Some((from_in_addr(raw.sin_addr), u16::from_be(raw.sin_port)).into())
        }
        libc::AF_INET6 => {
            let raw = libc::sockaddr_in6::read(name)?;
            let port = u16::from_be(raw.sin6_port);
            Some(SocketAddrV6::new(raw.sin6_addr.s6_addr.into(), port, 0, raw.sin6_scope_id).into())
        }
        _ => None,
    }
}

/// Writes `address` at the start of `name`, and returns its length.
pub fn encode(address: SocketAddr, name: &mut [u8]) -> usize {
    let mut put = |raw: &[u8]| {
        name[..raw.len()].copy_from_slice(raw);
        raw.len()
    };
    match address {
        SocketAddr::V4(address) => put(libc::sockaddr_in {
            sin_family: libc::AF_INET as _,
            sin_port: address.port().to_be(),
            sin_addr: to_in_addr(*address.ip()),
            sin_zero: [0; 8],
        }
        .as_bytes()),
        SocketAddr::V6(address) => put(libc::sockaddr_in6 {
            sin6_family: libc::AF_INET6 as _,
            sin6_port: address.port().to_be(),
            sin6_flowinfo: 0,
            sin6_addr: libc::in6_addr { s6_addr: address.ip().octets() },
            sin6_scope_id: address.scope_id(),
        }
        .as_bytes()),
    }
}

pub fn from_in_addr(raw: libc::in_addr) -> Ipv4Addr {
    raw.s_addr.to_ne_bytes().into()
}

pub fn to_in_addr(ip: Ipv4Addr) -> libc::in_addr {
    libc::in_addr { s_addr: u32::from_ne_bytes(ip.octets()) }
}
