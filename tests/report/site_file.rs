//! Mistakes in `[group]`, `[tariff]` and `[[adjustment]]`, each with its line.

use crate::support::{Folder, one_meter};

const REST: &str = "{ name = 'rest', price = 0.21 }";

/// Each case has `#!` on the line that the error must name.
#[tokio::test]
async fn each_mistake_is_named_with_its_line() {
    let band = |keys: &str| format!("[tariff.t]\nbands = [\n{{ name = 'a', {keys} }}, #!\n{REST}]");
    let adjustment = |keys: &str| format!("[[adjustment]]\nmeter = 'main'\n{keys}");
    let cases = [
        ("tariff = 'bussiness' #!\n[tariff.business]\nbands = [REST]".into(), "`business`"),
        ("[tariff.t] #!".into(), "has no bands"),
        (
            "[tariff.t]\nbands = [{ name = 'a', price = 1, days = 'mon-sat' }] #!".into(),
            "on a Sunday",
        ),
        ("[tariff.t]\nbands = [REST]\nholidays = [\n2026-12-25,\n'25.12.', #!\n]".into(), "a date"),
        (band("price = 1, hours = '07:10-22:00'"), "not on a quarter hour"),
        (band("price = 1, days = 'mo-fr'"), "`mo` is not a day"),
        (band("price = 1, from = 2026-01-01T12:00:00"), "write a date"),
        (band("price = '0,32'"), "must be a number"),
        (band("price = nan"), "must be a number"),
        (band("prize = 1"), "`price`"),
        (band("days = 'mon'"), "lacks `price`"),
        ("[group.g]\nadd = [\n'main',\n'mian', #!\n]".into(), "`mian`"),
        ("[group.g]\nadd = ['main']\nsubtract = ['main'] #!".into(), "twice"),
        ("[group.g]\nadd = 'main' #!".into(), "must be a list"),
        ("[group.g] #!".into(), "no members"),
        ("[group.main] #!\nadd = ['main']".into(), "a meter has this name"),
        ("[group.a] #!\nadd = ['b']\n[group.b]\nsubtract = ['a']".into(), "circle: a > b > a"),
        ("[adjustment] #!\nmeter = 'main'".into(), "double brackets"),
        ("[[adjustment]]\nmeter = 'nobody' #!".into(), "`nobody`"),
        ("[[adjustment]] #!\nmeter = 'main'\nat = 2026-03-10".into(), "lacks `active_import`"),
        (adjustment("at = 2026-03-10\nactive_import = '40' #!"), "Wh, kWh or MWh"),
        (adjustment("at = 2026-03-10\nactive_import = '1,000 kWh' #!"), "Wh, kWh or MWh"),
        (adjustment("at = 2026-10-25T02:30:00 #!\n[site]\ntimezone = 'Europe/Berlin'"), "offset"),
    ];
    let folder = Folder::new();
    for (more, message) in cases {
        let text = one_meter("tcp://127.0.0.1:1") + &more.replace("REST", REST);
        folder.write("site.toml", &text);
        let line = 1 + text.lines().position(|line| line.contains("#!")).unwrap();
        let ended = folder.run("serve", "--check").await;
        ended.says(2, &format!("line {line}: "));
        ended.says(2, message);
    }
}
