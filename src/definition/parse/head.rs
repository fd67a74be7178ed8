//! What a file says about the meter as a whole.

use super::{
    address::{Notation, TABLES},
    blocks::Blocks,
    node::{Keys, Mistake, Node, Parsed, plain},
    row::Context,
};
use crate::{
    definition::declared::{
        Declared, Identity, LINE_FORMATS, LineSettings, Meaning, Pattern, Rules,
    },
    driver::Evidence,
    map::Table,
    protocol::Span,
};

const MAX_LIST: usize = 256;

const EVIDENCE: [(&str, Evidence); 3] = [
    ("manual", Evidence::Manual),
    ("captures", Evidence::Captures),
    ("other projects", Evidence::OtherProjects),
];

/// Everything except the blocks, the ratios and the identity.
pub(super) fn parse(keys: &Keys<'_>, context: &Context<'_>) -> Parsed<Declared> {
    let texts = |key| -> Parsed<Vec<String>> {
        let items = keys.read(key, |it| it.items(MAX_LIST))?.unwrap_or_default();
        items.into_iter().map(Node::string).collect()
    };
    let evidence = |node: Node<'_>| node.list(3, |it| it.choice("evidence", &EVIDENCE));
    let unnamed =
        || Mistake::new(0, "the file has no `name`").hint("begin it with name = \"my-meter\"");
    Ok(Declared {
        name: keys.read("name", name)?.ok_or_else(unnamed)?,
        maker: keys.read("maker", Node::string)?,
        description: keys.read("description", Node::string)?,
        evidence: keys.read("evidence", evidence)?.unwrap_or_default(),
        sources: texts("sources")?,
        unconfirmed: texts("unconfirmed")?,
        line: keys.read("line", line)?,
        is_single_phase: keys.read("phases", |it| it.integer_in::<u8>(1, 3))? == Some(1),
        rules: rules(keys, context)?,
        ..Declared::default()
    })
}

fn name(node: Node<'_>) -> Parsed<String> {
    let name = node.text()?;
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    let is_word = name.starts_with(char::is_alphanumeric) && name.bytes().all(is_allowed);
    match is_word && name.len() <= 64 && plain(name) != "auto" {
        true => Ok(name.into()),
        false => {
            Err(node.must_be("1 to 64 of the letters a to z, digits and `-`, and not \"auto\""))
        }
    }
}

fn line(node: Node<'_>) -> Parsed<LineSettings> {
    let keys = node.keys(&["baud", "format", "unit"])?;
    Ok(LineSettings {
        baud: keys.read("baud", |it| it.integer_in(50, 4_000_000))?,
        format: keys.read("format", |it| it.choice("format", &LINE_FORMATS))?,
        unit: keys.read("unit", |it| it.integer_in(1, 255))?,
    })
}

fn rules(file: &Keys<'_>, context: &Context<'_>) -> Parsed<Rules> {
    let known = ["most", "even", "readable", "whole", "write_function"];
    let keys = file.read("requests", |it| it.keys(&known))?.unwrap_or_default();
    let write_function = |node: Node<'_>| match node.integer() {
        Some(function @ (6 | 16)) => Ok(function as u8),
        _ => Err(node.must_be("6 or 16")),
    };
    Ok(Rules {
        most: keys.read("most", |it| it.integer_in(1, 125))?.unwrap_or(125),
        is_even: keys.flag("even")?,
        write_function: keys.read("write_function", write_function)?.unwrap_or(16),
        readable: keys.read("readable", |it| ranges(it, context))?.unwrap_or_default(),
        whole: keys.read("whole", |it| ranges(it, context))?.unwrap_or_default(),
    })
}

/// `["0-9"]` for the default table, or `{ input = ["0-9"], holding = [] }`.
fn ranges(node: Node<'_>, context: &Context<'_>) -> Parsed<Vec<(Table, Span)>> {
    let mut lists = Vec::new();
    if node.value.is_table() {
        let names = TABLES.map(|(name, _)| plain(name));
        let keys = node.keys(&names.each_ref().map(String::as_str))?;
        lists.extend(
            names
                .iter()
                .zip(TABLES)
                .filter_map(|(name, (_, table))| Some((Some(table), keys.get(name)?))),
        );
    } else {
        lists
            .push((context.defaults.table.filter(|_| context.notation != Notation::Modicon), node));
    }
    let mut ranges = Vec::new();
    for (stated, list) in lists {
        for item in list.items(MAX_LIST)? {
            let (table, span) = context.notation.range(item, stated)?;
            let lacking = || {
                item.mistake("the range has no table").hint(format!(
                    "give a default table, or write {} = {{ holding = [..], input = [..] }}",
                    plain(node.key)
                ))
            };
            ranges.push((table.ok_or_else(lacking)?, span));
        }
    }
    Ok(ranges)
}

/// Adds the block `identity`, whose one field is `model`.
pub(super) fn add_identity(node: Node<'_>, blocks: &mut Blocks<'_>) -> Parsed<()> {
    let known = ["at", "table", "type", "order", "bits", "registers", "is", "is_not", "late"];
    let keys = node.keys(&known)?;
    let mut line = blocks.context.line("model", node, &keys)?;
    let is_text = match (&line.row.meaning, line.addresses.len()) {
        (Meaning::Text, 1) => true,
        (Meaning::Integer, 1) => false,
        _ => return Err(node.must_be("one integer or one text").hint("give its `type`")),
    };
    let pattern = |item: Node<'_>| match is_text {
        true if item.text()?.is_empty() || !item.text()?.is_ascii() => {
            Err(item.must_be("some ASCII text"))
        }
        true => item.string().map(Pattern::Start),
        false => match item.run()? {
            (..=0, 0..) => {
                Err(item.mistake("0 is no identity: many devices give it for any address"))
            }
            (first, last) => Ok(Pattern::Numbers(first..=last)),
        },
    };
    let patterns = |key| keys.read(key, |it| it.list(MAX_LIST, pattern));
    let lacking = || {
        node.mistake("the identity has no `is`").hint("list what the register holds on this model")
    };
    let (is, is_not) = (patterns("is")?, patterns("is_not")?.unwrap_or_default());
    blocks.declared.identity = Some(Identity {
        field: blocks.declared.fields.len(),
        is: is.or((!is_not.is_empty()).then(Vec::new)).ok_or_else(lacking)?,
        is_not,
        is_late: keys.flag("late")?,
    });
    (line.row.is_alone, line.row.is_optional) = (true, true);
    line.row.description = "The value that identifies the model.".into();
    blocks.begin_block(node)?;
    blocks.add_line(vec!["model".into()], line)
}
