//! Digest nonces. A challenge leaves no state: its nonce is signed, for one source address. Only a
//! right answer is remembered, where every core sees it, so that none can be replayed.

use std::net::IpAddr;
use std::time::Duration;

use subtle::ConstantTimeEq;

use super::throttle::octets;
use crate::function::Context;

const LIFETIME: Duration = Duration::from_secs(300);
const COUNT_BITS: u32 = 20;

pub struct Nonce {
    issued_ms: u64,
    signature: u64,
}

impl Nonce {
    pub fn issue(cx: &mut Context, source: IpAddr) -> String {
        let (issued_ms, salt) = (now_ms(cx), cx.random.u64());
        format!("{issued_ms:016x}{salt:016x}{:016x}", sign(cx, issued_ms, salt, source))
    }

    /// `None` unless we gave it to that source, lately.
    pub fn verify(cx: &Context, text: &str, source: IpAddr) -> Option<Nonce> {
        let field = |n: usize| u64::from_str_radix(text.get(16 * n..16 * (n + 1))?, 16).ok();
        let (issued_ms, salt, signature) = (field(0)?, field(1)?, field(2)?);
        let genuine = bool::from(signature.ct_eq(&sign(cx, issued_ms, salt, source)));
        let fresh = Duration::from_millis(now_ms(cx).saturating_sub(issued_ms)) < LIFETIME;
        (genuine && fresh).then_some(Nonce { issued_ms, signature })
    }

    /// False when this nonce count, or a higher one, has been used. Now and then a later nonce has
    /// taken this one's place in the ledger, which costs the client one more challenge.
    pub fn spend(&self, cx: &Context, count: u32) -> bool {
        let mark = self.issued_ms << COUNT_BITS | u64::from(count);
        count < 1 << COUNT_BITS && cx.registry.ledgers.nonces.raise(self.signature, |_| mark)
    }
}

fn now_ms(cx: &Context) -> u64 {
    cx.clock.now.as_nanos() / 1_000_000
}

fn sign(cx: &Context, issued_ms: u64, salt: u64, source: IpAddr) -> u64 {
    cx.secrets.digest(&[b"nonce", &issued_ms.to_le_bytes(), &salt.to_le_bytes(), &octets(source)])
}
