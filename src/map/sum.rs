//! Values that are the sum of other registers.

use super::{Access, Kind, Register, Scales, Spec, Value, Words, spec::Only};
use crate::error::Result;

impl Register {
    /// The sum of quantities that have the same unit and table. If one term has no value, the sum
    /// has none. Its address is that of the first term.
    pub fn sum(name: String, description: &'static str, terms: &[Self]) -> Self {
        let Some(first) = terms.first() else {
            let spec = Spec::u16().flawed_if(true, "is the sum of nothing");
            return Self::new(name, description, 0, Kind::Quantity(None), spec);
        };
        let all = |is_so: &dyn Fn(&Self) -> bool| terms.iter().all(is_so);
        let is_quantity = |term: &Self| matches!(term.kind, Kind::Quantity(_));
        let spec =
            Spec { table: first.table(), unit: first.unit(), ..Spec::new(first.spec.encoding) }
                .flawed_if(!all(&is_quantity), "is a sum of what is no quantity")
                .flawed_if(!all(&|term| term.unit() == first.unit()), "is a sum of different units")
                .flawed_if(!all(&|term| term.table() == first.table()), "is a sum across tables");
        let (doc, access, terms) = (description, Access::Read, Some(terms.into()));
        Self { name, doc, access, spec, terms, ..*first }
    }

    /// The same sum, of only those terms that have one sign.
    #[must_use]
    pub fn of_only(mut self, only: Option<Only>) -> Self {
        self.spec.only = only;
        self
    }

    /// The same register as a term that is subtracted.
    #[must_use]
    pub fn subtracted(mut self) -> Self {
        self.spec.is_subtracted = true;
        self
    }

    pub(super) fn decode_sum(&self, words: &Words, base: u16, scales: &Scales) -> Result<Value> {
        let mut sum = 0.0;
        for term in self.terms() {
            let Some(value) = term.decode(words, base, scales)?.as_f64() else {
                return Ok(Value::None);
            };
            let term = if term.spec.is_subtracted { -value } else { value };
            sum += match self.spec.only {
                None => term,
                Some(Only::Positive) => term.max(0.0),
                Some(Only::Negative) => (-term).max(0.0),
            };
        }
        if self.spec.absent == Some(0.0) && sum == 0.0 {
            return Ok(Value::None);
        }
        Ok(Value::number(sum, self.unit()))
    }

    /// The terms in words, such as `import - export`.
    pub(super) fn describe_sum(&self) -> String {
        let name =
            |it: &Self| format!("{}{}", if it.spec.is_subtracted { "- " } else { "" }, it.name);
        let names: Vec<_> = self.terms().iter().map(name).collect();
        match self.spec.only {
            None => names.join(" + ").replace("+ - ", "- "),
            Some(Only::Positive) => format!("the positive of {}", names.join(", ")),
            Some(Only::Negative) => format!("the negative of {}", names.join(", ")),
        }
    }
}
