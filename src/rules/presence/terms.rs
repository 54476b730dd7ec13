//! What is a subscriber granted, of what it asks for?

use time::Duration;

use crate::model::Time;
use crate::model::presence::{Filter, FilterChange, Rates, Terms, Wish};

/// In seconds. It is also the default (RFC 3856 section 6.4).
const LONGEST_LIFETIME: u32 = 3600;
/// The most notifications a second that are sent with no news.
const MOST_WITHOUT_NEWS: f64 = 10.0;

/// `filters` are those that the subscription has so far. The error says why the new ones are refused.
pub fn agree(filters: &[Filter], wish: &Wish, now: Time) -> Result<Terms, &'static str> {
    let seconds = wish.lifetime.unwrap_or(LONGEST_LIFETIME).min(LONGEST_LIFETIME);
    let lifetime = Duration::seconds(seconds.into());
    Ok(Terms {
        expires_at: now + lifetime,
        rates: granted_rates(wish.rates, lifetime),
        filters: changed_filters(filters.to_vec(), &wish.filters)?,
    })
}

/// RFC 6446 sections 5.3 and 8.
pub fn granted_rates(asked: Rates, time_left: Duration) -> Rates {
    let once_in_time_left = 1.0 / time_left.as_seconds_f64().max(1.0);
    let most = asked.most.map(|most| most.max(once_in_time_left));

    let ceiling = most.unwrap_or(f64::MAX).min(MOST_WITHOUT_NEWS);
    let adaptive = asked.adaptive.map(|rate| rate.min(ceiling));
    let least = asked.least.map(|rate| rate.min(ceiling));

    let is_below_adaptive = |least: &f64| adaptive.is_none_or(|adaptive| *least < adaptive);
    Rates { most, least: least.filter(is_below_adaptive), adaptive }
}

/// A filter stays until it is replaced or removed by its id (RFC 4660 section 5.2.2).
fn changed_filters(
    mut filters: Vec<Filter>,
    changes: &[FilterChange],
) -> Result<Vec<Filter>, &'static str> {
    for change in changes {
        match change {
            FilterChange::Set(new) => {
                filters.retain(|filter| filter.id != new.id);
                filters.push(new.clone());
            }
            FilterChange::Switch { id, is_disabled } => {
                for filter in filters.iter_mut().filter(|filter| filter.id == *id) {
                    filter.is_disabled = *is_disabled;
                }
            }
            FilterChange::Remove { id } => filters.retain(|filter| filter.id != *id),
        }
    }

    let for_domain = filters.iter().filter(|filter| filter.is_for_domain).count();
    if for_domain > 1 || filters.len() - for_domain > 1 {
        return Err("two filters are for the same resource");
    }
    Ok(filters)
}
