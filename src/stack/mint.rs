//! Call-IDs, tags and branches: unguessable, and each naming where its state lives.
//!
//! A Call-ID decides the core. Ours carry its number; a peer's is hashed. A tag or branch carries a
//! table position beside 64 random bits, so finding a dialog or transaction hashes nothing.

use std::hash::Hasher;

use siphasher::sip::SipHasher13;

use crate::base::{CoreId, Random};

/// The same on every core of one process.
#[derive(Clone, Copy)]
pub struct Secrets {
    key: [u8; 16],
    /// Starts each of our Call-IDs, to tell them from those of another mcpttd.
    node: [u8; 8],
    cores: usize,
}

impl Secrets {
    pub fn new(random: &mut Random, cores: usize) -> Secrets {
        Secrets { key: random.bytes(), node: hex(random.u32().into()), cores }
    }

    /// The core that owns every dialog and transaction with this Call-ID.
    pub fn owner(&self, call_id: &[u8]) -> CoreId {
        let named = call_id.strip_prefix(&self.node).and_then(|rest| unhex(rest.get(..4)?));
        match named {
            Some(core) if (core as usize) < self.cores => CoreId(core as u16),
            _ => CoreId::owning(self.digest(&[call_id]), self.cores),
        }
    }

    /// A keyed hash of several fields, which a peer can neither predict nor make collide.
    pub fn digest(&self, fields: &[&[u8]]) -> u64 {
        let mut hasher = SipHasher13::new_with_key(&self.key);
        for field in fields {
            hasher.write(field);
            // Text is UTF-8, where this byte does not occur.
            hasher.write_u8(0xff);
        }
        hasher.finish()
    }
}

/// A table position and the secret that proves knowledge of its tenant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stamp {
    pub secret: u64,
    pub index: u32,
}

pub(super) const MAGIC_COOKIE: &str = "z9hG4bK";

impl Stamp {
    pub fn write(self, out: &mut Vec<u8>) {
        out.extend_from_slice(&hex::<16>(self.secret));
        out.extend_from_slice(&hex::<8>(self.index.into()));
    }

    pub fn from_tag(tag: &str) -> Option<Stamp> {
        let (secret, index) = tag.as_bytes().split_at_checked(16).filter(|(_, index)| index.len() == 8)?;
        Some(Stamp { secret: unhex(secret)?, index: unhex(index)? as u32 })
    }

    pub fn from_branch(branch: &str) -> Option<Stamp> {
        Stamp::from_tag(branch.get(MAGIC_COOKIE.len()..)?)
    }
}

pub(super) struct Mint {
    pub core: CoreId,
    pub secrets: Secrets,
    pub random: Random,
}

impl Mint {
    pub fn new(core: CoreId, secrets: Secrets, random: Random) -> Mint {
        Mint { core, secrets, random }
    }

    pub fn call_id(&mut self) -> [u8; 28] {
        let mut id = [0; 28];
        id[..8].copy_from_slice(&self.secrets.node);
        id[8..12].copy_from_slice(&hex::<4>(self.core.0.into()));
        id[12..].copy_from_slice(&self.boundary());
        id
    }

    pub fn boundary(&mut self) -> [u8; 16] {
        hex(self.random.u64())
    }

    /// For a tag or branch that nothing will look up.
    pub fn unlisted(&mut self) -> Stamp {
        Stamp { secret: self.random.u64(), index: u32::MAX }
    }
}

/// The last `DIGITS` hexadecimal digits of `value`, an even number, two at a time.
fn hex<const DIGITS: usize>(value: u64) -> [u8; DIGITS] {
    const PAIRS: [[u8; 2]; 256] = {
        let (mut pairs, mut byte, digits) = ([[0; 2]; 256], 0, b"0123456789abcdef");
        while byte < 256 {
            pairs[byte] = [digits[byte / 16], digits[byte % 16]];
            byte += 1;
        }
        pairs
    };
    let mut digits = [0; DIGITS];
    for (pair, byte) in digits.as_chunks_mut().0.iter_mut().rev().zip(value.to_le_bytes()) {
        *pair = PAIRS[usize::from(byte)];
    }
    digits
}

/// Looks digits up in a table, since branching on random digits mispredicts on every other one.
fn unhex(digits: &[u8]) -> Option<u64> {
    const VALUES: [u8; 256] = {
        let (mut values, mut byte) = ([0xff; 256], 0);
        while byte < 256 {
            if let Some(value) = (byte as u8 as char).to_digit(16) {
                values[byte] = value as u8;
            }
            byte += 1;
        }
        values
    };
    let (value, seen) = digits
        .iter()
        .map(|digit| VALUES[usize::from(*digit)])
        .fold((0, 0), |(value, seen), digit| (value << 4 | u64::from(digit), seen | digit));
    (seen < 16).then_some(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn our_call_ids_name_their_core_and_foreign_ones_spread() {
        let mut random = Random::from_number(3);
        let secrets = Secrets::new(&mut random, 8);
        for core in (0..8).map(CoreId) {
            assert_eq!(secrets.owner(&Mint::new(core, secrets, random.fork()).call_id()), core);
        }
        let mut other_node = Mint::new(CoreId(0), Secrets::new(&mut random, 1), random.fork());
        let mut counts = [0; 8];
        (0..8000).for_each(|_| counts[secrets.owner(&other_node.call_id()).index()] += 1);
        assert!(counts.iter().all(|count| (850..1150).contains(count)), "{counts:?}");
    }

    #[test]
    fn only_a_well_formed_tag_is_a_stamp() {
        let (stamp, mut tag) = (Stamp { secret: 0xfedc_ba98_0000_0001, index: 77 }, Vec::new());
        stamp.write(&mut tag);
        assert_eq!(Stamp::from_tag(std::str::from_utf8(&tag).unwrap()), Some(stamp));
        for foreign in ["", "1928301774", "fedcba98000000010000004g", "fedcba98000000010000004d0"] {
            assert_eq!(Stamp::from_tag(foreign), None);
        }
    }
}
