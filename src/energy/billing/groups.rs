//! Sums and differences of meters.

use std::collections::{HashMap, HashSet};

use crate::{Error, Result};

const DEEPEST: usize = 50;

/// Named groups, each of which adds and subtracts meters and other groups.
///
/// ```
/// use wattbus::energy::billing::Groups;
///
/// let mut groups = Groups::default();
/// groups.insert("tenants", &["shop", "office"], &[]);
/// groups.insert("landlord", &["incomer"], &["tenants"]);
/// assert_eq!(groups.meters("landlord")?, [("incomer", 1), ("shop", -1), ("office", -1)]);
/// # Ok::<(), wattbus::Error>(())
/// ```
#[doc(alias = "virtual meter")]
#[derive(Debug, Clone, Default)]
pub struct Groups(HashMap<String, Vec<(String, i32)>>);

/// A depth-first walk from one group.
#[derive(Default)]
struct Walk<'a> {
    path: Vec<&'a str>,
    seen: HashSet<&'a str>,
    meters: Vec<&'a str>,
    /// Each group comes after the groups that it contains.
    groups: Vec<&'a str>,
}

impl Groups {
    /// Defines a group, or replaces it. A member that is not the name of a group is a meter.
    pub fn insert(&mut self, name: &str, add: &[&str], subtract: &[&str]) {
        let added = add.iter().map(|member| (member.to_string(), 1));
        let subtracted = subtract.iter().map(|member| (member.to_string(), -1));
        self.0.insert(name.into(), added.chain(subtracted).collect());
    }

    /// Each meter behind a name, once, with the factor for [`Account::add`](super::Account::add).
    /// The name of a meter gives that meter.
    ///
    /// # Errors
    /// If groups contain each other in a circle, or are nested over 50 deep.
    pub fn meters<'a>(&'a self, name: &'a str) -> Result<Vec<(&'a str, i32)>> {
        let mut walk = Walk::default();
        self.visit(name, &mut walk)?;
        let mut factors = HashMap::from([(name, 1_i32)]);
        for group in walk.groups.iter().rev() {
            let factor = factors.get(group).copied().unwrap_or(0);
            for (member, sign) in self.0.get(*group).into_iter().flatten() {
                let sum = factors.entry(member).or_insert(0);
                *sum = factor.checked_mul(*sign).and_then(|it| sum.checked_add(it)).ok_or_else(
                    || Error::invalid_input(format!("`{name}` counts `{member}` too often")),
                )?;
            }
        }
        Ok(walk.meters.into_iter().map(|it| (it, factors.get(it).copied().unwrap_or(0))).collect())
    }

    fn visit<'a>(&'a self, name: &'a str, walk: &mut Walk<'a>) -> Result<()> {
        if let Some(first) = walk.path.iter().position(|outer| *outer == name) {
            let circle = walk.path[first..].join(" > ");
            return Err(Error::invalid_input(format!(
                "the groups form a circle: {circle} > {name}"
            )));
        }
        if walk.path.len() > DEEPEST {
            return Err(Error::invalid_input(format!("groups are nested over {DEEPEST} deep")));
        }
        match self.0.get(name) {
            _ if !walk.seen.insert(name) => {}
            None => walk.meters.push(name),
            Some(members) => {
                walk.path.push(name);
                members.iter().try_for_each(|(member, _)| self.visit(member, walk))?;
                walk.path.pop();
                walk.groups.push(name);
            }
        }
        Ok(())
    }
}
