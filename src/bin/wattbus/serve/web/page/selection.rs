//! Which of a site's meters and groups have a card on the screen.

use crate::serve::{
    site::Row,
    state::{LiveSite, Meter, Status},
};

/// At most this many cards are sent at once, however large the site is.
const CARDS: usize = 48;

#[derive(Debug, Default, serde::Deserialize)]
#[serde(default)]
pub struct Selection {
    /// Words, each of which must be in a meter's title, name, model or bus, or in a group's.
    search: String,
    only_offline: bool,
    /// From 1.
    page: usize,
}

#[derive(Debug)]
pub struct Selected<'a> {
    /// Those of this page, in the order of the site file.
    pub meters: Vec<(&'a Meter, Status)>,
    /// They follow the last meter.
    pub groups: Vec<&'a Row>,
    pub matches: usize,
    pub page: usize,
    pub pages: usize,
}

impl Selection {
    pub fn of<'a>(&self, site: &'a LiveSite) -> Selected<'a> {
        let search = self.search.to_lowercase();
        let is_found = |texts: &[&str]| {
            let text = texts.join(" ").to_lowercase();
            search.split_whitespace().all(|word| text.contains(word))
        };
        let is_wanted = |meter: &&Meter| {
            let (model, is_offline) = meter.with_status(|status| {
                (status.model.as_ref().map_or("", |model| model.name()), status.error.is_some())
            });
            (!self.only_offline || is_offline)
                && is_found(&[&meter.title, &meter.name, model, &meter.link.name])
        };
        let meters: Vec<_> = site.meters.iter().map(|meter| &**meter).filter(is_wanted).collect();
        let groups = site.billing.rows.iter().filter(|row| row.is_group() && !self.only_offline);
        let groups: Vec<_> =
            groups.filter(|it| is_found(&[&it.title, &it.name, "group"])).collect();

        let matches = meters.len() + groups.len();
        let pages = matches.div_ceil(CARDS).max(1);
        let page = self.page.clamp(1, pages);
        let skipped = (page - 1) * CARDS;
        let groups = groups.into_iter().skip(skipped.saturating_sub(meters.len()));
        let meters = meters.into_iter().skip(skipped).take(CARDS);
        let meters: Vec<_> = meters.map(|meter| (meter, meter.status())).collect();
        let groups = groups.take(CARDS - meters.len()).collect();
        Selected { meters, groups, matches, page, pages }
    }
}
