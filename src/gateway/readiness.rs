//! What the probes are told.

use super::{Error, Gateway};

impl Gateway {
    /// Whether an EDS can be taken now, and if not, why.
    pub fn readiness(&self) -> Result<(), &'static str> {
        self.can_take_connections()?;
        match &self.store {
            Some(store) if !store.is_ready() => Err(Error::NO_DATABASE_TEXT),
            _ => Ok(()),
        }
    }

    /// Whether a load balancer should use this replica, and in words how it is doing.
    /// Without its database it should only if no other replica is better off.
    pub fn worthiness(&self) -> Result<&'static str, &'static str> {
        self.can_take_connections()?;
        let Some(store) = self.store.as_ref().filter(|store| !store.is_ready()) else {
            return Ok("with the database");
        };

        let siblings = store.sibling_count();
        let has_calls = store.may_use_memory() && store.is_warm();
        if siblings.any_has_database {
            Err("the database is unavailable here, and another replica has it")
        } else if has_calls {
            Ok("from memory, as the database is unavailable")
        } else if siblings.any_is_warm {
            Err("the database is unavailable, and another replica has the calls in memory")
        } else if !store.may_use_memory() {
            Ok("no calls, as the database is unavailable")
        } else if store.is_looking_for_siblings() {
            Err("the database is unavailable, and this replica is looking for its siblings")
        } else {
            Ok(
                "new calls only, as the database is unavailable and this replica has none of the earlier ones",
            )
        }
    }

    /// Whether clients can read calls here.
    pub fn is_serving_calls(&self) -> bool {
        self.worthiness().is_ok()
            && self.store.as_ref().is_none_or(|store| store.is_ready() || store.may_use_memory())
    }

    fn can_take_connections(&self) -> Result<(), &'static str> {
        if self.shutdown.is_cancelled() {
            Err("shutting down")
        } else if self.setup.borrow().border_certificate_has_expired() {
            Err("the border's certificate has expired")
        } else {
            Ok(())
        }
    }
}
