//! A request's share of its user's limits: N6 on group calls, and N2 on affiliations, of which a
//! request may add one implicitly (TS 24.379 9.2.2.2.12 to 9.2.2.2.14).

use std::sync::Arc;

use super::{Mail, Users};
use crate::base::{ClientId, GroupId, Set};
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
    pub(super) fn admit(&mut self, mut claim: Claim, urgency: Urgency) -> Result<Claim, Refusal> {
        let (user, limited) = (&claim.user, urgency == Urgency::Ordinary);
        // A second call in one group takes the place of the first.
        let others = self
            .calls
            .get(&user.id)
            .map_or(0, |groups| groups.len() - usize::from(groups.contains_key(&claim.group)));
        if claim.is_call && limited && user.max_group_calls.is_some_and(|n6| others >= n6) {
            return Err(Refusal::TooManyGroupCalls);
        }
        let entry = (claim.group.clone(), claim.client.clone());
        let existing = self.affiliations.get(&user.id);
        claim.affiliates &= !user.affiliated_from_start.contains(&claim.group)
            && !existing.is_some_and(|set| set.contains(&entry));
        if claim.affiliates {
            let groups: Set<_> = existing
                .into_iter()
                .flatten()
                .map(|(group, _)| group)
                .chain(&user.affiliated_from_start)
                .collect();
            if limited
                && !groups.contains(&claim.group)
                && user.max_affiliations.is_some_and(|n2| groups.len() >= n2)
            {
                return Err(Refusal::TooManyAffiliations);
            }
            self.affiliations.entry(user.id.clone()).or_default().insert(entry);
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

    pub(super) fn confirm(&mut self, claim: Claim) {
        self.affiliations.entry(claim.user.id.clone()).or_default().insert((claim.group, claim.client));
    }

    pub(super) fn release(&mut self, claim: Claim) {
        if let Some(groups) = self.calls.get_mut(&claim.user.id).filter(|_| claim.is_call) {
            groups.entry(claim.group.clone()).and_modify(|calls| *calls -= 1);
            groups.retain(|_, calls| *calls > 0);
            if groups.is_empty() {
                self.calls.remove(&claim.user.id);
            }
        }
        if let Some(affiliations) = self.affiliations.get_mut(&claim.user.id).filter(|_| claim.affiliates) {
            affiliations.remove(&(claim.group, claim.client));
        }
    }
}
