//! A request's share of its user's limits: N6 on group calls, and N2 on affiliations, of which a
//! request may add one implicitly (TS 24.379 9.2.2.2.12 to 9.2.2.2.14).

use std::sync::Arc;

use super::account::{Account, Served};
use super::affiliation::{MAX_GROUPS, Status};
use super::{Mail, Users};
use crate::base::{ClientId, GroupId};
use crate::directory::User;
use crate::function::{Context, Refusal, Urgency};
use crate::participating::Participating;
use crate::wire::sip::canonical_identity;

#[derive(Clone, Debug)]
pub struct Claim {
    pub user: Arc<User>,
    pub group: GroupId,
    client: Option<ClientId>,
    is_call: bool,
    /// Before admission: whether to affiliate if need be. After it: whether this request did, and
    /// has yet to be accepted.
    affiliates: bool,
}

impl Claim {
    pub fn call(user: Arc<User>, group: GroupId, client: Option<ClientId>) -> Claim {
        Claim { is_call: true, ..Claim::affiliation(user, group, client) }
    }

    pub fn call_without_affiliation(user: Arc<User>, group: GroupId) -> Claim {
        Claim { is_call: true, ..Claim::nothing(user, group) }
    }

    pub fn affiliation(user: Arc<User>, group: GroupId, client: Option<ClientId>) -> Claim {
        Claim { client, affiliates: true, ..Claim::nothing(user, group) }
    }

    pub fn nothing(user: Arc<User>, group: GroupId) -> Claim {
        Claim { user, group, client: None, is_call: false, affiliates: false }
    }

    /// The request was accepted. Gives the affiliation to complete, if it made one.
    pub fn confirm(&mut self) -> Option<Claim> {
        let affiliation = self.affiliates.then(|| self.clone());
        self.affiliates = false;
        affiliation
    }
}

impl Participating {
    /// Counts a call that a user is invited to, where there is a limit to count it against.
    pub(in crate::participating) fn count_invitation(
        &mut self,
        cx: &Context,
        user: &Arc<User>,
        group: &str,
    ) -> Option<Claim> {
        user.max_group_calls?;
        let claim = Claim::call_without_affiliation(user.clone(), GroupId::new(&canonical_identity(group)?));
        self.post(cx.placement.of_user(&user.id), Urgency::Ordinary, Mail::Count(claim.clone()));
        Some(claim)
    }

    pub(in crate::participating) fn confirm(&mut self, cx: &Context, claim: Claim) {
        self.post(cx.placement.of_user(&claim.user.id), Urgency::Ordinary, Mail::Confirm(claim));
    }

    /// Gives back a call's place, and undoes an affiliation that was never confirmed.
    pub(in crate::participating) fn release(&mut self, cx: &Context, claim: Claim) {
        if claim.is_call || claim.affiliates {
            self.post(cx.placement.of_user(&claim.user.id), Urgency::Ordinary, Mail::Release(claim));
        }
    }
}

impl Users {
    /// Neither limit holds back an emergency.
    pub(super) fn admit(
        &mut self,
        cx: &mut Context,
        mut claim: Claim,
        urgency: Urgency,
    ) -> Result<Claim, Refusal> {
        let (user, limited) = (&claim.user, urgency == Urgency::Ordinary);
        // A second call in one group takes the place of the first.
        let others = self
            .calls
            .get(&user.id)
            .map_or(0, |groups| groups.len() - usize::from(groups.contains_key(&claim.group)));
        if claim.is_call && limited && user.max_group_calls.is_some_and(|n6| others >= n6) {
            return Err(Refusal::TooManyGroupCalls);
        }
        claim.affiliates &= match self.accounts.get(&user.id) {
            Some(account) => !account.covers(&claim),
            None => !user.affiliated_from_start.contains(&claim.group),
        };
        if claim.affiliates {
            self.serve(cx, user, |served| served.claim(&claim, limited))?;
        }
        self.count(&claim);
        Ok(claim)
    }

    pub(super) fn count(&mut self, claim: &Claim) {
        if claim.is_call {
            *self.calls.entry(claim.user.id.clone()).or_default().entry(claim.group.clone()).or_default() +=
                1;
        }
    }

    pub(super) fn confirm(&mut self, cx: &mut Context, claim: Claim) {
        if let Some(user) = cx.directory.user(claim.user.id.as_str()).cloned() {
            self.serve(cx, &user, |served| served.confirm(&claim));
        }
    }

    pub(super) fn release(&mut self, cx: &mut Context, claim: Claim) {
        if let Some(groups) = self.calls.get_mut(&claim.user.id).filter(|_| claim.is_call) {
            groups.entry(claim.group.clone()).and_modify(|calls| *calls -= 1);
            groups.retain(|_, calls| *calls > 0);
            if groups.is_empty() {
                self.calls.remove(&claim.user.id);
            }
        }
        if claim.affiliates {
            self.serve_existing(cx, &claim.user.id, |served| served.undo(&claim));
        }
    }
}

impl Account {
    fn status_of(&self, claim: &Claim) -> Option<Status> {
        self.groups.get(&claim.group)?.status(&claim.client)
    }

    /// Whether the affiliation would last without the request.
    fn covers(&self, claim: &Claim) -> bool {
        self.is_preaffiliated(&claim.group)
            || matches!(self.status_of(claim), Some(Status::Affiliating | Status::Affiliated))
    }
}

impl Served<'_> {
    /// 9.2.2.2.12. The controlling function does the same on its side, so it needs no PUBLISH.
    fn claim(&mut self, claim: &Claim, limited: bool) -> Result<(), Refusal> {
        if let Some(n2) = self.account.user.max_affiliations.filter(|_| limited) {
            let groups = self.account.affiliated_groups();
            if groups.len() >= n2 && !groups.contains(&claim.group) {
                return Err(Refusal::TooManyAffiliations);
            }
        }
        // A session is joined by its identity, whatever group the request names. So names can be made up.
        if self.account.groups.len() >= MAX_GROUPS
            && !self.account.groups.contains_key(&claim.group)
            && self.cx.directory.group(claim.group.as_str()).is_none()
        {
            return Err(Refusal::TooManyAffiliations);
        }
        if !matches!(self.account.status_of(claim), Some(Status::Claimed { .. })) {
            let standing = self.account.standing(&claim.group);
            standing.set(&claim.client, Status::Claimed { published: false });
            // But one that is on its way does not list this client, and may arrive later.
            standing.dealings.outdated |= standing.dealings.publishing;
            self.changed.affiliations = true;
        }
        Ok(())
    }

    /// 9.2.2.2.13.
    fn confirm(&mut self, claim: &Claim) {
        let (before, standing) = (self.account.status_of(claim), self.account.standing(&claim.group));
        match before {
            Some(Status::Claimed { .. }) => {}
            // Undone meanwhile, by the client or by another request that failed.
            None => standing.dealings.outdated = true,
            Some(_) => return,
        }
        let is_bound = self.cx.is_bound(&claim.user);
        standing.set(&claim.client, if is_bound { Status::Affiliated } else { Status::Deaffiliating });
        standing.dealings.outdated |= !is_bound;
        self.changed.affiliations = true;
    }

    /// 9.2.2.2.14.
    fn undo(&mut self, claim: &Claim) {
        if let Some(Status::Claimed { published }) = self.account.status_of(claim) {
            let standing = self.account.standing(&claim.group);
            standing.clients.retain(|(client, _)| *client != claim.client);
            standing.dealings.outdated |= published;
            self.changed.affiliations = true;
        }
    }
}
