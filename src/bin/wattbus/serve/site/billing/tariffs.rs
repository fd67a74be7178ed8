//! The sections `[tariff.NAME]`.

use wattbus::{
    energy::billing::{Band, Tariff},
    jiff::civil::Date,
};

use super::super::table::{Parsed, Table};

const BAND_KEYS: [&str; 7] = ["name", "days", "hours", "months", "from", "price", "export_price"];
const BANDS_EXAMPLE: &str = "[{ name = \"all\", price = 0.21 }]";

pub fn read(table: Table) -> Parsed<Tariff> {
    let table = table.allow(&["currency", "holidays", "bands"])?;
    let bands = table.items("bands", BANDS_EXAMPLE)?;
    if bands.is_empty() {
        let message = format!("the tariff has no bands; write bands = {BANDS_EXAMPLE}");
        return Err(table.mistake("bands", message));
    }
    let bands = bands.iter().map(|item| band(item.table("band")?)).collect::<Parsed<Vec<_>>>()?;
    let holidays = table.items("holidays", "[2026-12-25]")?;
    let holidays = holidays.iter().map(|item| item.time(date)).collect::<Parsed<Vec<_>>>()?;
    let tariff = Tariff::new(bands).map_err(|error| table.mistake("bands", error))?;
    Ok(match table.string("currency")? {
        Some(currency) => tariff.with_currency(currency),
        None => tariff,
    }
    .with_holidays(holidays))
}

fn band(table: Table) -> Parsed<Band> {
    let table = table.allow(&BAND_KEYS)?;
    let name: String = table.required("name", str::parse)?;
    let price = table.item("price").ok_or_else(|| table.mistake("", "`band` lacks `price`"))?;
    let mut band = price.number(|price| Band::new(name, price))?;
    if let Some(item) = table.item("export_price") {
        band = item.number(|price| band.export_price(price))?;
    }
    let limits = [Band::days, Band::hours, Band::months];
    for (key, limit) in ["days", "hours", "months"].into_iter().zip(limits) {
        if let Some(item) = table.item(key) {
            band = item.text(|text| limit(band, text))?;
        }
    }
    Ok(match table.item("from") {
        Some(item) => band.starting(item.time(date)?),
        None => band,
    })
}

fn date(text: &str) -> Result<Date, &'static str> {
    // `Date` would also take a date with a time, and drop the time.
    text.parse().ok().filter(|_| !text.contains(':')).ok_or("write a date, as in 2026-12-25")
}
