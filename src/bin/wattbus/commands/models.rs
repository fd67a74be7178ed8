//! `wattbus models`.

use wattbus::{AnyModel, definition::MeterFile, driver::Evidence};

use crate::{
    failure::{Failure, Outcome},
    models::{REGISTRY, WithModelNames, model_named},
    output::{Format, FormatChoice, Rows, print, printable, text},
};

const EXAMPLES: &str = "\
Examples:
  wattbus models
  wattbus models eastron
  wattbus models SDM630MCT
  wattbus models MODEL > my-meter.toml";

const TABLE: [&str; 7] = ["name", "maker", "kind", "checked against", "detected", "line", "meters"];

const COLUMNS: [&str; 9] = [
    "name",
    "maker",
    "kind",
    "rests_on",
    "detected",
    "line",
    "description",
    "unconfirmed",
    "checked_against",
];

/// List or search the models, or print a bundled meter file
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Models {
    /// A maker, or the type that is printed on the meter, to search for. A model's exact name
    /// prints its meter file, as a start for your own
    #[arg(value_name = "WORD", hide_possible_values = true)]
    #[arg(value_parser = WithModelNames(|word| Ok(word.to_owned())))]
    words: Vec<String>,

    #[command(flatten)]
    output: FormatChoice,
}

impl Models {
    pub fn run(self) -> Outcome {
        let (search, format) = (self.words.join(" "), self.output.format);
        let is_path = search.to_ascii_lowercase().ends_with(".toml");
        if is_path || format == Format::Table && REGISTRY.get(&search).is_ok() {
            return print_file(&model_named(&search).map_err(Failure::usage)?);
        }
        let is_found = |model: &&AnyModel| search.split_whitespace().all(|it| matches(model, it));
        let found: Vec<_> = REGISTRY.models().iter().filter(is_found).collect();
        if found.is_empty() {
            let error = REGISTRY.get(&search).err();
            let hint = error.as_ref().and_then(|error| error.hint()?.split_inclusive('?').next());
            let hint = hint.filter(|hint| hint.ends_with('?')).unwrap_or("try a shorter word.");
            return Err(Failure::usage(format!(
                "no model matches `{search}`; {hint} `wattbus models` lists them all"
            )));
        }
        list(&found, format)
    }
}

/// Whether `word` is part of the model's name, maker or types, or is a longer form of one type, as
/// `EM340DINAV23XS1X` is of `EM340`. Letter case and punctuation do not matter.
fn matches(model: &AnyModel, word: &str) -> bool {
    let plain = |text: &str| text.to_lowercase().replace(|it: char| !it.is_alphanumeric(), "");
    let (word, meters) = (plain(word), model.description().unwrap_or_default());
    let is_start = |kind: String| {
        kind.len() > 2 && kind.contains(|it: char| it.is_ascii_digit()) && word.starts_with(&kind)
    };
    let texts = [model.name(), model.maker().unwrap_or_default(), meters];
    texts.iter().any(|text| plain(text).contains(&word))
        || meters.split([',', ';', ':']).chain(meters.split(' ')).map(plain).any(is_start)
}

fn print_file(model: &AnyModel) -> Outcome {
    let file = MeterFile::of(model).ok_or_else(|| {
        Failure::usage(format!(
            "{model} is a driver, and has no meter file; `wattbus map {model}` lists its registers"
        ))
    })?;
    let line = |line: &str| printable(&line.replace('\t', " ")) + "\n";
    print(&file.text().lines().map(line).collect::<String>())
}

fn checked_against(model: &AnyModel) -> String {
    let words = |evidence: &Evidence| match evidence {
        Evidence::Manual => "the maker's manual".into(),
        Evidence::Captures => "real captures".into(),
        Evidence::OtherProjects => "other projects' maps".into(),
        other => other.to_string(),
    };
    let list = model.evidence().iter().map(words).collect::<Vec<_>>().join(", ");
    if model.evidence().len() == 1 { list + " only" } else { list }
}

fn list(models: &[&AnyModel], format: Format) -> Outcome {
    let columns: &[&str] = if format == Format::Table { &TABLE } else { &COLUMNS };
    let mut rows = Rows::new(columns);
    for model in models {
        let file = MeterFile::of(model);
        let evidence: Vec<_> = model.evidence().iter().map(ToString::to_string).collect();
        let cells = [
            text(model),
            format.or_blank(model.maker()),
            text(if file.is_some() { "file" } else { "driver" }),
            text(if format == Format::Table {
                checked_against(model)
            } else {
                evidence.join(", ")
            }),
            text(if model.recognition().is_some() { "yes" } else { "no" }),
            format.or_blank(file.and_then(MeterFile::line)),
            format.or_blank(model.description()),
            format.or_blank(file.map(|file| file.unconfirmed().join(" "))),
            text(checked_against(model)),
        ];
        rows.push(cells.into_iter().take(columns.len()));
    }
    rows.print(format)
}
