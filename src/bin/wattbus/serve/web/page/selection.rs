//! Which of a site's meters have a card on the screen.

use crate::serve::state::{LiveSite, Meter, Status};

/// So many cards are sent at once, however large the site is.
const CARDS: usize = 48;

#[derive(Debug, Default, serde::Deserialize)]
#[serde(default)]
pub struct Selection {
    /// Words, each of which must be in a meter's title, name, model or bus.
    search: String,
    only_offline: bool,
    /// From 1.
    page: usize,
}

#[derive(Debug)]
pub struct Selected<'a> {
    /// Those of this page, in the order of the site file.
    pub meters: Vec<(&'a Meter, Status)>,
    pub matches: usize,
    pub page: usize,
    pub pages: usize,
}

impl Selection {
    pub fn of<'a>(&self, site: &'a LiveSite) -> Selected<'a> {
        let search = self.search.to_lowercase();
        let is_wanted = |meter: &&Meter| {
            let status = meter.status();
            let model = status.model.as_ref().map_or("", |model| model.name());
            let text = format!("{} {} {model} {}", meter.title, meter.name, meter.link.name);
            let text = text.to_lowercase();
            (!self.only_offline || status.error.is_some())
                && search.split_whitespace().all(|word| text.contains(word))
        };
        let found: Vec<&Meter> =
            site.meters.iter().map(|meter| &**meter).filter(is_wanted).collect();
        let pages = found.len().div_ceil(CARDS).max(1);
        let page = self.page.clamp(1, pages);
        let shown = found.iter().skip((page - 1) * CARDS).take(CARDS);
        let meters = shown.map(|&meter| (meter, meter.status())).collect();
        Selected { meters, matches: found.len(), page, pages }
    }
}
