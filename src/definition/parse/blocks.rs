//! The blocks of a file, and the names of their fields.

use std::{collections::HashMap, ops::Range};

use super::{
    node::{Mistake, Node, Parsed, plain, shortened},
    row::{Context, KEYS, Line, MAX_VALUES},
    snapshot,
};
use crate::{
    definition::declared::{Declared, Field, Meaning, Row},
    map::{Only, Spec, Table},
};

const MAX_BLOCKS: usize = 256;
const MAX_NAME: usize = 64;

const ONLY: [(&str, Only); 2] = [("positive", Only::Positive), ("negative", Only::Negative)];

/// Adds blocks to what is declared.
pub(super) struct Blocks<'a> {
    pub declared: Declared,
    pub context: Context<'a>,
    by_name: HashMap<(usize, String), usize>,
    /// Each sum, and the names of its terms, which may be declared after it.
    pub sums: Vec<(usize, Node<'a>)>,
    /// Each field that has `total_of`, and the names of its parts.
    pub totals: Vec<(usize, Node<'a>)>,
}

impl<'a> Blocks<'a> {
    pub fn new(declared: Declared, context: Context<'a>) -> Self {
        Self { declared, context, by_name: HashMap::new(), sums: Vec::new(), totals: Vec::new() }
    }

    pub fn add_block(&mut self, block: Node<'a>) -> Parsed<()> {
        self.begin_block(block)?;
        match block.entries()? {
            entries if entries.is_empty() => Err(block.mistake(format!("{block} has no fields"))),
            entries => entries.into_iter().try_for_each(|entry| self.add_entry("", entry)),
        }
    }

    pub fn begin_block(&mut self, block: Node<'_>) -> Parsed<()> {
        let (name, blocks) = (name_from(block.key, block.key_position)?, &mut self.declared.blocks);
        let cause = match name.as_str() {
            _ if blocks.contains(&name) => format!("{block} is given twice"),
            _ if blocks.len() == MAX_BLOCKS => format!("the limit is {MAX_BLOCKS} blocks"),
            "waveform" => "the name `waveform` is kept for captured waveforms".into(),
            _ if name.contains('.') => "a block's name can have no dot".into(),
            _ => {
                blocks.push(name);
                return Ok(());
            }
        };
        Err(Mistake::new(block.key_position, cause))
    }

    fn add_entry(&mut self, group: &str, entry: Node<'a>) -> Parsed<()> {
        let name = name_from(&format!("{group}{}", entry.key), entry.key_position)?;
        let entries = entry
            .entries()
            .map_err(|it| it.hint("a field reads: name = { at = 0x4000, unit = \"V\" }"))?;
        if !entries.is_empty() && entries.iter().all(|it| it.value.is_table()) {
            return entries.into_iter().try_for_each(|it| self.add_entry(&format!("{name}."), it));
        }
        let keys = Node::among(entries, &KEYS)?;
        if let Some(sum) = keys.get("sum") {
            let own = ["sum", "only", "description"];
            let others: Vec<_> = KEYS.into_iter().filter(|it| !own.contains(it)).collect();
            keys.refuse(&others, "a sum, which takes its type and unit from its terms")?;
            let mut row = Row::new(Spec::u16(), Meaning::Quantity(None), &keys)?;
            row.only = keys.read("only", |it| it.choice("sign", &ONLY))?;
            let addresses = vec![(0, entry.key_position)];
            let line = Line { row, table: Table::Holding, addresses, signs: Vec::new() };
            self.sums.push((self.declared.fields.len(), sum));
            return self.add_line(self.names(&name, entry, None)?, line);
        }
        keys.refuse(&["only"], "what is no sum")?;
        let mut line = self.context.line(&name, entry, &keys)?;
        let count = keys.get("at").filter(|at| at.value.is_array()).map(|_| line.addresses.len());
        let names = match keys.get("names") {
            None => self.names(&name, entry, count)?,
            Some(names) if names.items(MAX_VALUES)?.len() != line.addresses.len() => {
                return Err(names.must_be("as many as the addresses"));
            }
            Some(names) => names
                .list(MAX_VALUES, |it| name_from(&format!("{name}.{}", it.text()?), it.position))?,
        };
        if let Some(parts) = keys.get("total_of") {
            keys.refuse(&["names", "ratio", "exponent"], "a total")?;
            if count.is_some() {
                keys.refuse(&["total_of"], "a list of addresses")?;
            }
            self.totals.push((self.declared.fields.len(), parts));
        }
        if count.is_none() {
            line.addresses[0].1 = entry.key_position;
        }
        self.add_line(names, line)
    }

    /// The names of a line's fields, where it has a list of `count` addresses or else one.
    fn names(&self, name: &str, entry: Node<'_>, count: Option<usize>) -> Parsed<Vec<String>> {
        let block = self.declared.blocks.last().map_or("", String::as_str);
        let has_phases = snapshot::BLOCKS.contains(&block) && snapshot::has_phases(name);
        let phases =
            if name.starts_with("line_voltage") { ["ab", "bc", "ca"] } else { ["a", "b", "c"] };
        let labels: Vec<String> = match (count, has_phases) {
            (None, false) => return Ok(vec![name.into()]),
            (None | Some(1), true) if self.declared.is_single_phase => vec![phases[0].into()],
            (Some(3), _) | (Some(2), true) => {
                phases.iter().take(count.unwrap_or(3)).map(|it| it.to_string()).collect()
            }
            (Some(count), false) => (1..=count).map(|number| number.to_string()).collect(),
            (_, true) => {
                return Err(entry.mistake(format!("`{name}` needs an address for each phase")).hint(
                    "write at = [a, b, c], or say phases = 1 at the top, or name a total or an average as such",
                ));
            }
        };
        Ok(labels.iter().map(|label| format!("{name}.{label}")).collect())
    }

    /// Adds a line to the last block.
    pub fn add_line(&mut self, names: Vec<String>, line: Line) -> Parsed<()> {
        let Declared { blocks, rows, fields, .. } = &mut self.declared;
        let (block, row, table) = (blocks.len() - 1, rows.len(), line.table);
        rows.push(line.row);
        let mut signs = line.signs.into_iter();
        for (name, (address, position)) in names.into_iter().zip(line.addresses) {
            if fields.len() == MAX_VALUES {
                return Err(Mistake::new(
                    position,
                    "the file is past the limit of 20,000 registers",
                ));
            } else if self.by_name.insert((block, name.clone()), fields.len()).is_some() {
                return Err(Mistake::new(position, format!("`{name}` is declared twice")));
            }
            let (sign, terms, subtracted) = (signs.next(), Vec::new(), Vec::new());
            fields.push(Field {
                block,
                name,
                row,
                table,
                address,
                sign,
                terms,
                subtracted,
                position,
            });
        }
        Ok(())
    }

    /// Links sums and ratios to their fields.
    pub fn link(&mut self, ratios: &[Node<'_>]) -> Parsed<()> {
        self.link_sums()?;
        self.link_totals()?;
        self.declared.ratios = ratios.iter().map(|it| self.ratio(*it)).collect::<Parsed<_>>()?;
        Ok(())
    }

    /// The field called `name` in one of `blocks`. The name may begin with that of the block.
    pub fn find(&self, name: &str, node: Node<'_>, blocks: Range<usize>) -> Parsed<usize> {
        let name = plain(name);
        let in_block = |block: usize| {
            let rest =
                name.strip_prefix(&self.declared.blocks[block]).and_then(|it| it.strip_prefix('.'));
            self.by_name.get(&(block, rest.unwrap_or(&name).to_owned())).copied()
        };
        match blocks.clone().filter_map(in_block).collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            [] => {
                let known = self.declared.fields.iter().filter(|it| blocks.contains(&it.block));
                let is_one_of_several = blocks.len() < self.declared.blocks.len();
                let what = if is_one_of_several { "field of this block" } else { "field" };
                Err(Mistake::unknown(node.position, what, &name, known.map(|it| it.name.as_str())))
            }
            [one, other, ..] => {
                let [one, other] = [one, other].map(|field| self.declared.full_name(field));
                Err(node
                    .mistake(format!("`{name}` is ambiguous"))
                    .hint(format!("say `{one}` or `{other}`")))
            }
        }
    }
}

/// A name as listings and the command line have it.
pub(super) fn name_from(key: &str, position: usize) -> Parsed<String> {
    let name = plain(key);
    let is_word = |part: &str| {
        !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    if name.len() <= MAX_NAME && name.split('.').all(is_word) {
        return Ok(name);
    }
    Err(Mistake::new(position, format!("`{}` is no name", shortened(key).escape_debug()))
        .hint(format!("use at most {MAX_NAME} of the letters a to z, digits and `_`")))
}
