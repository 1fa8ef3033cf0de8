//! The SDP that we pass on (TS 24.379 6.3.2.1.1, 6.3.2.1.2, 6.3.2.2.1, 6.3.2.2.2): with our own
//! addresses where we anchor the media, and otherwise as it came.

use crate::function::{Context, Incoming, Refusal, Urgency};
use crate::media::{AnchorId, Side};
use crate::stack::Draft;

#[derive(Clone, Copy, Debug)]
pub(super) struct Media(Option<AnchorId>);

impl Media {
    /// Passes on the first offer. A controlling function in this process needs no anchor: its
    /// ports are ours already, and a packet then crosses the kernel only once each way.
    pub fn open(
        cx: &mut Context,
        from: Side,
        controlled_here: bool,
        urgency: Urgency,
        incoming: &Incoming<'_>,
        draft: &mut Draft,
    ) -> Result<Media, Refusal> {
        if controlled_here || !cx.directory.settings.media.anchor {
            draft.sdp(incoming.body.sdp().ok_or(Refusal::NotAcceptable)?);
            return Ok(Media(None));
        }
        let (anchor, sdp) =
            incoming.with_sdp(|offer| cx.media.open_anchor(from, offer, urgency == Urgency::Emergency))?;
        draft.sdp(&sdp);
        Ok(Media(Some(anchor)))
    }

    /// Passes on a later offer, if the message has one.
    pub fn offer(
        self,
        cx: &mut Context,
        from: Side,
        incoming: &Incoming<'_>,
        draft: &mut Draft,
    ) -> Result<(), Refusal> {
        self.pass_on(incoming, draft, |anchor| {
            incoming.with_sdp(|offer| cx.media.anchor_offer(anchor, from, offer))
        })
    }

    /// Passes on an answer, if the message has one. With that, media flows.
    pub fn answer(
        self,
        cx: &mut Context,
        from: Side,
        incoming: &Incoming<'_>,
        draft: &mut Draft,
    ) -> Result<(), Refusal> {
        self.pass_on(incoming, draft, |anchor| {
            incoming.with_sdp(|answer| cx.media.anchor_answer(anchor, from, answer))
        })
    }

    fn pass_on(
        self,
        incoming: &Incoming<'_>,
        draft: &mut Draft,
        rewrite: impl FnOnce(AnchorId) -> Result<Vec<u8>, Refusal>,
    ) -> Result<(), Refusal> {
        match (incoming.body.sdp(), self.0) {
            (Some(_), Some(anchor)) => _ = draft.sdp(&rewrite(anchor)?),
            (Some(sdp), None) => _ = draft.sdp(sdp),
            (None, _) => {}
        }
        Ok(())
    }

    /// The offer from that side was refused, so media stays as it was.
    pub fn roll_back(self, cx: &mut Context, from: Side) {
        self.0.inspect(|anchor| cx.media.anchor_rollback(*anchor, from));
    }

    pub fn close(self, cx: &mut Context) {
        self.0.inspect(|anchor| cx.media.close_anchor(*anchor));
    }
}
